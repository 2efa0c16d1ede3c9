package picture

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"example.org/mpsd/decode"
	"example.org/mpsd/framebuf"
	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/scheduler"
)

const ms = time.Millisecond

var (
	format = ingest.Format{Codec: ingest.H264, Width: 64, Height: 48}
	kinds  = map[byte]scheduler.Kind{'I': scheduler.Key, 'P': scheduler.Reference, 'B': scheduler.Disposable}
)

// call is one frame, and what a scripted decoder does with it. Frames are numbered from 1.
type call struct {
	frameType byte
	pts       time.Duration
	hidden    bool
	second    bool

	cpu time.Duration
	err error
	// gives has the numbers of the frames whose pictures come out. A negative one is corrupt.
	gives []int64
}

// scripted is a decoder that does as it is told, with a clock that moves by a millisecond in each call.
type scripted struct {
	next   call
	delay  int
	clock  time.Duration
	held   int
	closed bool
}

func (d *scripted) Decode([]byte, int64) ([]decode.Output, error) { return d.Drain(), d.next.err }
func (d *scripted) TakeCPU() time.Duration                        { return d.next.cpu }
func (d *scripted) Delay() int                                    { return d.delay }
func (d *scripted) Reserved() int64                               { return 1000 }
func (d *scripted) Threads() []int                                { return nil }
func (*scripted) Concealed() bool                                 { return false }
func (*scripted) HoldBack(int)                                    {}
func (*scripted) Pool() Pool                                      { return nil }
func (d *scripted) Close()                                        { d.closed = true }

func (d *scripted) Drain() (outputs []decode.Output) {
	d.clock += ms
	for _, id := range d.next.gives {
		d.held++
		picture := framebuf.New(framebuf.Image{}, func() { d.held-- })
		outputs = append(outputs, decode.Output{ID: max(id, -id), Picture: picture, Corrupt: id < 0})
	}
	return outputs
}

// played is all that came out of a producer.
type played struct {
	rows []report.Frame
	// story lists each frame's number and outcome in order. A * marks a picture, and "lost" a loss of references.
	story []string
	costs []time.Duration
	spent time.Duration
}

func (p *played) take(output *Output) {
	for _, result := range output.Results {
		word := fmt.Sprint(result.Row.Timestamp, ":", result.Row.Outcome)
		if result.Picture.Picture != nil {
			word += "*"
			result.Picture.Release()
		}
		p.rows = append(p.rows, result.Row)
		p.story = append(p.story, word)
	}
	for _, cost := range output.Costs {
		p.costs = append(p.costs, cost.CPU)
	}
	if output.LostReferences {
		p.story = append(p.story, "lost")
	}
}

// play decodes the frames, and then closes the decoder, which does as last says.
func play(t *testing.T, threads int, calls []call, last call) *played {
	t.Helper()
	decoder := &scripted{delay: threads - 1}
	producer := NewProducer(threads, func() time.Duration { return decoder.clock })
	producer.Open(decoder, format)
	all := new(played)
	for i, c := range calls {
		decoder.next = c
		frame := ingest.Frame{Kind: kinds[c.frameType], PTS: c.pts, Hidden: c.hidden, SecondField: c.second}
		output, err := producer.Decode(&frame, uint64(i+1), report.Frame{Timestamp: int64(i + 1), Type: c.frameType})
		if !errors.Is(err, c.err) {
			t.Errorf("frame %d: got %v, want %v", i+1, err, c.err)
		}
		all.take(output)
	}
	decoder.next = last
	all.take(producer.Close())
	all.spent = producer.TakeCPU()
	if decoder.held != 0 || !decoder.closed || producer.HasPending() {
		t.Errorf("%d pictures are held, and closed is %v", decoder.held, decoder.closed)
	}
	return all
}

func gives(ids ...int64) []int64 { return ids }

func TestEveryFrameGetsOneOutcome(t *testing.T) {
	for name, tc := range map[string]struct {
		calls   []call
		drained []int64
		want    string
	}{
		"reordered pictures come in display order": {
			calls:   []call{{frameType: 'I'}, {frameType: 'P', gives: gives(1)}, {frameType: 'B', gives: gives(3)}},
			drained: gives(2),
			want:    "1:decoded* 3:decoded* 2:decoded*",
		},
		"a picture that never comes": {
			calls: []call{{frameType: 'I'}},
			want:  "1:no_picture",
		},
		"an intra refresh skips its first pictures": {
			calls: []call{{frameType: 'I'}, {frameType: 'P', pts: 1}, {frameType: 'P', pts: 2, gives: gives(3)}},
			want:  "2:no_picture 1:no_picture 3:decoded*",
		},
		"a B-frame with a wrong time skips nothing": {
			calls:   []call{{frameType: 'P'}, {frameType: 'B', pts: 1, gives: gives(2)}},
			drained: gives(1),
			want:    "2:decoded* 1:decoded*",
		},
		"a hidden frame is not shown": {
			calls: []call{{frameType: 'I', hidden: true, gives: gives(1)}},
			want:  "1:no_picture",
		},
		"two fields give one picture": {
			calls: []call{{frameType: 'I'}, {frameType: 'P', second: true, gives: gives(1)}},
			want:  "2:decoded 1:decoded*",
		},
		"a picture of no frame is released": {
			calls: []call{{frameType: 'I', gives: gives(9, 1)}},
			want:  "1:decoded*",
		},
		"a failed frame leaves the earlier ones alone": {
			calls: []call{{frameType: 'I'}, {frameType: 'P', err: errors.New("bad slice"), gives: gives(1)}},
			want:  "1:decoded*",
		},
		"a corrupt reference spoils what depends on it": {
			calls:   []call{{frameType: 'I'}, {frameType: 'P', gives: gives(-1)}},
			drained: gives(2),
			want:    "1:corrupt lost 2:no_reference",
		},
		"a corrupt B-frame spoils nothing": {
			calls:   []call{{frameType: 'B'}, {frameType: 'P', gives: gives(-1)}},
			drained: gives(2),
			want:    "1:corrupt 2:decoded*",
		},
		"corruption ends at the next key frame": {
			calls:   []call{{frameType: 'P'}, {frameType: 'P'}, {frameType: 'I', gives: gives(-1)}},
			drained: gives(2, 3),
			want:    "1:corrupt 2:no_reference 3:decoded*",
		},
	} {
		if got := strings.Join(play(t, 1, tc.calls, call{gives: tc.drained}).story, " "); got != tc.want {
			t.Errorf("%s: got %s, want %s", name, got, tc.want)
		}
	}
}

func TestADecoderThatGivesNothingCannotFillMemory(t *testing.T) {
	decoder := new(scripted)
	producer := NewProducer(1, func() time.Duration { return 0 })
	producer.Open(decoder, format)
	var all played
	for seq := range uint64(maxPending + 3) {
		output, _ := producer.Decode(new(ingest.Frame), seq, report.Frame{Timestamp: int64(seq)})
		all.take(output)
	}
	if got := strings.Join(all.story, " "); got != "0:no_picture 1:no_picture 2:no_picture" {
		t.Errorf("got %s, want the three oldest to be given up", got)
	}
}

func TestOneThreadChargesEachFrameItsOwnTime(t *testing.T) {
	got := play(t, 1, []call{
		{frameType: 'I', cpu: 8 * ms},
		{frameType: 'B', cpu: 50 * ms, err: errors.New("bad slice")},
		{frameType: 'P', cpu: 2 * ms, gives: gives(1, 3)},
	}, call{})
	if !slices.Equal(got.costs, []time.Duration{8 * ms, 2 * ms}) || got.spent != 60*ms {
		t.Errorf("the costs are %v, and the lane was charged %v", got.costs, got.spent)
	}
	if first := got.rows[0]; first.Cost != 8*ms || first.Finish != 1*ms {
		t.Errorf("the first row is %+v, want it to finish when its own call did", first)
	}
}

func TestFrameThreadsChargeTheFrameThatACallWaitedFor(t *testing.T) {
	got := play(t, 3, []call{
		{frameType: 'I', cpu: 1 * ms},
		{frameType: 'P', cpu: 1 * ms},
		{frameType: 'P', cpu: 7 * ms, gives: gives(1)},
		{frameType: 'P', cpu: 2 * ms, gives: gives(2)},
	}, call{cpu: 6 * ms, gives: gives(3, 4)})
	if !slices.Equal(got.costs, []time.Duration{9 * ms, 2 * ms, 3 * ms, 3 * ms}) || got.spent != 17*ms {
		t.Errorf("the costs are %v, and the lane was charged %v", got.costs, got.spent)
	}
	if first := got.rows[0]; first.Cost != 9*ms || first.Finish != 3*ms {
		t.Errorf("the first row is %+v, want it to finish when its picture came out", first)
	}
}

func TestOnlyAnotherFormatCountsAsAChange(t *testing.T) {
	larger := format
	larger.Width *= 2
	producer := NewProducer(1, nil)
	for i, step := range []struct {
		format  ingest.Format
		changed bool
	}{{format, false}, {format, false}, {larger, true}} {
		if producer.Accepts(step.format) || producer.Reserved() != 0 {
			t.Errorf("step %d: a closed producer accepts frames or holds memory", i)
		}
		changed := producer.Open(new(scripted), step.format)
		if changed != step.changed || !producer.Accepts(step.format) || producer.Accepts(ingest.Format{}) {
			t.Errorf("step %d: changed is %v, or the wrong formats are accepted", i, changed)
		}
		producer.Close()
	}
}
