package pipeline

import (
	"errors"
	"time"

	"example.org/mpsd/decode"
	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/watch"
	"example.org/mpsd/memregions"
	"example.org/mpsd/scheduler"
)

// decoding is the part of a stream that its work lock guards.
type decoding struct {
	decoder    *decode.Decoder
	opened     ingest.Format // the decoder's, or the last one's
	awaited    []awaited
	lastKey    uint64
	lastFinish time.Duration
	detector   *watch.Detector
	billing
}

// decodeFrame decodes the granted frame, and calls finish with its share of the
// lane's time. It reports false, and does not, if there is no such frame.
func (s *stream) decodeFrame(seq uint64, finish func(cost time.Duration)) bool {
	s.work.Lock()
	defer s.work.Unlock()
	s.mu.Lock()
	s.dropDecided()
	if len(s.jobs) == 0 || s.jobs[0].seq != seq {
		s.mu.Unlock()
		return false
	}
	j := s.jobs[0]
	resuming := j.AfterLoss || s.chain.Broken()
	outcome := s.refusal
	if !s.follow(&j) && outcome == report.Decoded {
		outcome = report.NoReference
	}
	s.mu.Unlock()

	if outcome == report.Decoded {
		outcome = s.prepare(&j, resuming)
	}
	if outcome == report.Decoded {
		outcome = s.decode(&j)
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	if outcome == report.Decoded {
		j.Release()
	} else {
		s.chain.Drop(j.scheduled())
		s.drop(&j, outcome)
	}
	s.pop()
	finish(s.spent / s.spread())
	s.spent = 0
	s.advance()
	return true
}

// prepare makes sure of a decoder for the frame, with its memory reserved.
func (s *stream) prepare(j *job, resuming bool) report.Outcome {
	switch {
	case s.decoder != nil && j.Format == s.opened:
		if resuming && (j.Open || len(s.awaited) > 0) {
			s.drain()
		}
		return report.Decoded
	case j.Kind != scheduler.Key:
		return report.NoReference
	}
	s.closeDecoder()
	s.latest.Store(nil, time.Time{}) // it holds the old reservation
	outcome, err := s.openDecoder(j)

	s.mu.Lock()
	defer s.mu.Unlock()
	if err != nil {
		s.refuse(outcome, err)
		return outcome
	}
	if s.opened != j.Format && s.opened.Codec != "" {
		s.meter = scheduler.Meter{} // other pictures, other costs
	}
	s.opened, s.reserved, s.measured = j.Format, s.decoder.Reserved(), false
	s.mend()
	return report.Decoded
}

// busLoad estimates the memory traffic of decoding: each picture is written
// once, and about as much is read to predict it.
func busLoad(f ingest.Format, period time.Duration) config.Size {
	luma := f.CodedWidth * f.CodedHeight * ((f.Depth + 7) / 8)
	return config.Size(2 * float64(luma+2*luma>>(f.ChromaShiftX+f.ChromaShiftY)) / period.Seconds())
}

// openDecoder takes the bus and the memory together, or neither.
func (s *stream) openDecoder(j *job) (outcome report.Outcome, err error) {
	defer func() {
		if err != nil {
			s.p.withBooks(func(b *admission.Reservations) { b.Refuse(s.id) })
		}
	}()
	if err := j.Format.Validate(); err != nil {
		return report.TooLarge, err
	}
	s.p.withBooks(func(b *admission.Reservations) { err = b.ReserveBus(s.id, busLoad(j.Format, j.period)) })
	if err != nil {
		return report.Refused, err
	}
	if s.cfg.Threads > 1 {
		rt.NameThread(helperName(s.id))
		defer s.adoptHelpers()
	}
	s.decoder, err = decode.New(j.Format, s.cfg.Threads, s.p.memory)
	return explainMemory(report.Refused, err)
}

// explainMemory adds the remedy to a shortage of memory.
func explainMemory(otherwise report.Outcome, err error) (report.Outcome, error) {
	if _, short := errors.AsType[*memregions.ShortError](err); short {
		return report.NoMemory, admission.ExplainMemory(err)
	}
	return otherwise, err
}

// decode runs FFmpeg. If all goes well, the frame's outcome waits for its picture.
func (s *stream) decode(j *job) (outcome report.Outcome) {
	if s.p.cfg.Unpaced {
		j.release = max(j.release, s.lastFinish) // reading ahead makes no frame late
	}
	before := rt.ThreadCPU()
	outputs, err := s.decoder.Decode(j.Data, int64(j.seq))
	s.spend(rt.ThreadCPU() - before)
	s.lastFinish = rt.Now()
	if j.Kind == scheduler.Key {
		s.lastKey = j.seq
	}
	if err == nil {
		s.unbilled = append(s.unbilled, unbilled{j.seq, j.Kind, j.Size})
		s.await(j)
		s.bill(s.decoder.Delay())
		if last := len(s.awaited) - 1; j.SecondField { // the first field's row has the picture
			s.conclude(last, s.awaited[last].row.Outcome)
		}
	} else {
		s.owed = 0
		outcome, err = explainMemory(report.Corrupt, err)
		s.mu.Lock()
		s.complainOfDamage(err.Error())
		s.mu.Unlock()
	}
	s.show(outputs)
	return outcome
}

func (s *stream) closeDecoder() {
	if s.decoder == nil {
		return
	}
	s.drain()
	s.decoder.Close()
	s.decoder, s.helpers = nil, nil
	s.mu.Lock()
	defer s.mu.Unlock()
	s.reserved = 0
}
