package pipeline

import (
	"slices"
	"time"

	"example.org/mpsd/decode"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/scheduler"
)

// maxAwaited is more frames than any decoder holds back.
const maxAwaited = 64

// awaited is a decoded frame whose picture has not come out yet. Its row's
// outcome is what it will be when it does.
type awaited struct {
	row     report.Frame
	seq     uint64
	pts     time.Duration
	arrival time.Time
	release time.Duration
	kind    scheduler.Kind
}

func (s *stream) await(j *job) {
	a := awaited{s.row(j, report.Decoded), j.seq, j.PTS, j.Arrival, j.release, j.Kind}
	a.row.Finish = s.p.sinceStart(s.lastFinish)
	if j.Hidden {
		a.row.Outcome = report.NoPicture
	}
	if len(s.awaited) == maxAwaited {
		s.conclude(0, report.NoPicture)
	}
	s.awaited = append(s.awaited, a)
}

func (s *stream) indexOfAwaited(seq uint64) int {
	return slices.IndexFunc(s.awaited, func(a awaited) bool { return a.seq == seq })
}

// conclude settles the awaited frame with index i.
func (s *stream) conclude(i int, outcome report.Outcome) {
	s.awaited[i].row.Outcome = outcome
	s.mu.Lock()
	s.settle(&s.awaited[i].row)
	s.mu.Unlock()
	s.awaited = slices.Delete(s.awaited, i, i+1)
}

// show settles the frames that pictures have come from, and puts the clean
// pictures on the screen.
func (s *stream) show(outputs []decode.Output) {
	for _, out := range outputs {
		i := s.indexOfAwaited(uint64(out.ID))
		if i < 0 {
			out.Picture.Release()
			continue
		}
		i = s.passOver(i)
		if out.Corrupt {
			s.taint(i)
		}
		a := &s.awaited[i]
		if a.row.Outcome != report.Decoded {
			out.Picture.Release()
			s.conclude(i, a.row.Outcome)
			continue
		}
		if s.cfg.Threads > 1 { // the frame was only handed over before
			a.row.Finish = s.p.sinceStart(rt.Now())
		}
		s.watchPicture(out.Picture, a)
		if s.p.cfg.Checksum {
			a.row.HasMD5, a.row.MD5 = true, out.Picture.MD5()
		}
		s.latest.Store(out.Picture, a.arrival)
		s.conclude(i, report.Decoded)
	}
}

// passOver gives up on frames that come before frame i in both decoding and
// display, such as those of an intra refresh. It returns i's new index.
func (s *stream) passOver(i int) int {
	for k := i - 1; k >= 0 && s.awaited[i].row.Type != 'B'; k-- {
		if s.awaited[k].pts < s.awaited[i].pts {
			s.conclude(k, report.NoPicture)
			i--
		}
	}
	return i
}

// taint marks frame i as corrupt, and with it all that is built on it.
func (s *stream) taint(i int) {
	bad := &s.awaited[i]
	bad.row.Outcome = report.Corrupt
	s.mu.Lock()
	defer s.mu.Unlock()
	s.complainOfDamage("FFmpeg concealed errors in it")
	if bad.kind == scheduler.Disposable {
		return
	}
	for k := i + 1; k < len(s.awaited) && s.awaited[k].kind != scheduler.Key; k++ {
		s.awaited[k].row.Outcome = report.NoReference
	}
	if s.lastKey <= bad.seq {
		s.chain.Break()
	}
}

// drain brings out the pictures that the decoder holds back.
func (s *stream) drain() {
	outputs := s.decoder.Drain()
	s.spend(0)
	s.bill(0)
	s.show(outputs)
	for len(s.awaited) > 0 {
		s.conclude(0, report.NoPicture)
	}
}
