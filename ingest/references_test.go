package ingest_test

import (
	"bytes"
	"cmp"
	"os"
	"slices"
	"testing"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/scheduler"
)

func x264(parameters string) []string {
	return []string{"-c:v", "libx264", "-x264-params", "scenecut=0:" + parameters}
}

func x265(parameters string) []string {
	return []string{"-c:v", "libx265", "-x265-params", "log-level=none:pools=none:scenecut=0:" + parameters}
}

func TestAFrameThatIsTakenOutOfAStreamGivesNoWrongPicture(t *testing.T) {
	for name, options := range map[string][]string{
		"plain.264":      x264("keyint=18:bframes=0"), // Without its key frame, a group repeats the last frame_num.
		"pyramid.264":    x264("keyint=20:bframes=3:b-adapt=0:ref=4:weightp=2:open-gop=1"),
		"interlaced.264": x264("keyint=20:interlaced=1:slices=2:cabac=0"),
		"plain.265":      x265("keyint=20:bframes=0:open-gop=0:scaling-list=default"),
		"pyramid.265":    x265("keyint=20:bframes=4:b-adapt=0:log2-max-poc-lsb=4"),
	} {
		t.Run(name, func(t *testing.T) {
			path := encode(t, name, options...)
			clean := testkit.FrameMD5(t, path)
			frames := framesOfFile(t, path)
			if got := playFrames(t, 1, slices.Clone(frames)); !slices.Equal(got.checksums, clean) {
				t.Fatalf("the whole stream gave %v", got.outcomes)
			}
			for missing := 12; missing < 24; missing++ {
				rest := slices.Delete(slices.Clone(frames), missing, missing+1)
				got := playFrames(t, 1, framesOfFile(t, rewrite(t, name, rest)))
				harmless := frames[missing].Kind == scheduler.Disposable
				allDecoded := got.outcomes[report.Decoded] == len(rest)
				if got.wrong(clean) > 0 || harmless && !allDecoded || !slices.Contains(got.checksums, clean[59]) {
					t.Errorf("without frame %d: %v, and %d pictures are wrong", missing, got.outcomes, got.wrong(clean))
				}
			}
		})
	}
}

func TestAReferenceThatIsCutShortGivesNoWrongPicture(t *testing.T) {
	for name, options := range map[string][]string{
		"cut.264": x264("keyint=20:bframes=3:b-adapt=0"),
		"cut.m2v": {"-g", "20", "-bf", "2", "-q", "2"},
	} {
		path := encode(t, name, options...)
		clean := testkit.FrameMD5(t, path)
		frames := framesOfFile(t, path)
		cut := &frames[10+slices.IndexFunc(frames[10:], func(f ingest.Frame) bool { return f.Type == 'P' })]
		cut.Data = cut.Data[:len(cut.Data)/2]
		got := playFrames(t, 1, framesOfFile(t, rewrite(t, name, frames)))
		if got.wrong(clean) > 0 || got.outcomes[report.Corrupt] == 0 || !slices.Contains(got.checksums, clean[59]) {
			t.Errorf("%s: %v, and %d pictures are wrong", name, got.outcomes, got.wrong(clean))
		}
	}
}

// Much of what is left of a broken slice is valid H.265 by chance, so only some are noticed.
func TestAnH265FrameThatFFmpegCannotParseIsNoPicture(t *testing.T) {
	path := encode(t, "clean.265", x265("keyint=20:bframes=3:b-adapt=0:open-gop=0:pools=1:wpp=1:ctu=16")...)
	clean := testkit.FrameMD5(t, path)
	frames := framesOfFile(t, path)
	noticed := 0
	for i := 21; i < 40; i++ {
		cut := slices.Clone(frames)
		cut[i].Data = cut[i].Data[:len(cut[i].Data)*2/3]
		got := playFrames(t, 1, cut)
		if got.outcomes[report.Corrupt] == 0 {
			continue
		}
		if noticed++; got.wrong(clean) > 0 {
			t.Errorf("with frame %d cut: %v, and %d pictures are wrong", i, got.outcomes, got.wrong(clean))
		}
	}
	if noticed == 0 {
		t.Error("no cut was noticed")
	}
}

func TestAFlawedSEIMessageCostsNoH265Picture(t *testing.T) {
	path := encode(t, "sei.265", x265("keyint=20:bframes=2")...)
	frames := framesOfFile(t, path)
	const tooShort = "\x00\x00\x01\x4e\x01\x05\xa0UUUU\x80"
	for i := range frames {
		frames[i].Data = append([]byte(tooShort), frames[i].Data...)
	}
	got := playFrames(t, 1, framesOfFile(t, rewrite(t, "flawed.265", frames)))
	if !slices.Equal(got.checksums, testkit.FrameMD5(t, path)) {
		t.Errorf("got %v", got.outcomes)
	}
}

func TestNoPictureOfAnIntraRefreshCountsUntilItIsRight(t *testing.T) {
	for _, parameters := range []string{"keyint=12:bframes=0", "keyint=12:bframes=2:b-adapt=0"} {
		path := encode(t, "refresh.264", x264("intra-refresh=1:ref=1:"+parameters)...)
		clean := testkit.FrameMD5(t, path)
		got := playFrames(t, 1, framesOfFile(t, rewrite(t, "cut.264", framesOfFile(t, path)[5:])))
		if got.wrong(clean) > 0 || got.outcomes[report.NoPicture] == 0 || got.outcomes[report.Decoded] < 20 {
			t.Errorf("%s: got %v, and %d wrong pictures", parameters, got.outcomes, got.wrong(clean))
		}
	}
}

func TestH265StartsAtARecoveryPointThatIsNoIntraFrame(t *testing.T) {
	// The message promises right pictures from 5 frames on. That is true, because an IDR picture comes then.
	recoveryPoint := slices.Concat(longStartCode, []byte{39 << 1, 1, 6, 2}, ingest.RBSP("0001010 1 0"), []byte{0x80})
	path := encode(t, "clean.265", x265("keyint=20:bframes=0:open-gop=0")...)
	frames := framesOfFile(t, path)
	headers, _, _ := bytes.Cut(frames[0].Data, slices.Concat(startCode, []byte{39 << 1}))
	frames[15].Data = slices.Concat(headers, recoveryPoint, frames[15].Data)

	cut := framesOfFile(t, rewrite(t, "cut.265", frames[15:]))
	got := playFrames(t, 1, cut)
	if cut[0].Recovery != 5 || got.outcomes[report.NoPicture] != 5 ||
		!slices.Equal(got.checksums, testkit.FrameMD5(t, path)[20:]) {
		t.Errorf("the first frame's Recovery is %d, and the outcomes are %v", cut[0].Recovery, got.outcomes)
	}
}

// withoutVUI returns a stream of x264's whose sequence parameter sets end before their usability information.
func withoutVUI(t *testing.T, path string) string {
	stream, err := os.ReadFile(path)
	testkit.Must(t, err)
	units := bytes.Split(stream, startCode)
	for i, unit := range units {
		if len(unit) > 0 && unit[0]&0x1f == 7 {
			units[i] = ingest.CutVUI(unit)
		}
	}
	return testkit.WriteFile(t, "no-vui.264", bytes.Join(units, startCode))
}

func TestNoPictureIsLostWhenTheHeadersGiveNoReorderDepth(t *testing.T) {
	path := encode(t, "a.264", x264("keyint=30:bframes=7:b-adapt=0")...)
	for threads := 1; threads <= 2; threads++ {
		frames := framesOfFile(t, withoutVUI(t, path))
		got := playFrames(t, threads, frames)
		if !frames[0].Format.ReorderUnknown || !slices.Equal(got.checksums, testkit.FrameMD5(t, path)) {
			t.Errorf("with %d threads: the format is %+v, and the outcomes %v", threads, frames[0].Format, got.outcomes)
		}
	}
}

func TestH264ThatIsCopiedIntoAContainerWithNoPTSIsWholeAndInOrder(t *testing.T) {
	source := encode(t, "source.mp4", x264("keyint=20:bframes=3:b-adapt=0:open-gop=1")...)
	for _, name := range []string{"copy.avi", "copy.asf"} {
		path := testkit.WriteFile(t, name, nil)
		testkit.FFmpeg(t, "-i", source, "-c", "copy", path)
		frames := framesOfFile(t, path)
		if got := playFrames(t, 1, slices.Clone(frames)); !slices.Equal(got.checksums, testkit.FrameMD5(t, source)) {
			t.Errorf("%s gives %v", name, got.outcomes)
		}
		slices.SortFunc(frames, func(a, b ingest.Frame) int { return cmp.Compare(a.PTS, b.PTS) })
		if !slices.IsSortedFunc(frames, func(a, b ingest.Frame) int { return cmp.Compare(a.Order, b.Order) }) {
			t.Errorf("the times of %s are not in display order", name)
		}
	}
}
