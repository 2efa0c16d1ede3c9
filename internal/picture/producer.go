package picture

import (
	"slices"
	"time"

	"example.org/mpsd/decode"
	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/scheduler"
)

// maxPending is more frames than any decoder holds back.
const maxPending = 64

// Decoder is what a Producer needs of a [decode.Decoder], whose methods it shares. [OpenFFmpeg] returns the real one.
type Decoder interface {
	Decode(data []byte, id int64) ([]decode.Output, error)
	Concealed() bool
	HoldBack(pictures int)
	Drain() []decode.Output
	Delay() int
	Reserved() int64
	Close()
	// TakeCPU returns the CPU time that decoding has taken since the last call, on all threads.
	TakeCPU() time.Duration
	// Threads returns the IDs of the threads that decode besides the caller's.
	Threads() []int
	// Pool returns the buffers that the pictures are in.
	Pool() Pool
}

// Result is the outcome of a frame that the decoder has taken.
type Result struct {
	Row report.Frame
	// Picture is set if the frame gave a clean picture. The receiver must release it.
	Picture Picture
}

// Output is what one call to a [Producer] has brought about. It is valid until the next call.
type Output struct {
	// Results are in display order, and so often belong to earlier frames than the one just decoded.
	Results []Result
	// Costs are those of the frames that the decoder has finished.
	Costs []Cost
	// Concealed says that FFmpeg concealed errors in a picture.
	Concealed bool
	// LostReferences says that the frames to come depend on a corrupt picture, until the next key frame.
	LostReferences bool
}

// Producer feeds one stream's frames to a decoder, and matches the pictures that come out with the frames that went in.
// Every frame that the decoder takes gets exactly one [Result], at the latest when the decoder is drained or closed. A
// Producer is not safe for concurrent use.
type Producer struct {
	now func() time.Duration
	// threaded says that the decoder works on a frame in the background, after Decode has returned.
	threaded bool

	// decoder is nil between Close and Open.
	decoder Decoder
	// format is that of the decoder, or of the last one.
	format ingest.Format
	// pending holds the frames whose pictures have not come out yet, in decoding order.
	pending    []pendingPicture
	lastKey    uint64
	lastFinish time.Duration
	refresh    refresh

	cpu    cpuAccount
	output Output
}

// pendingPicture is a frame inside the decoder. Its row has the outcome that it will get when its picture comes out.
type pendingPicture struct {
	row     report.Frame
	seq     uint64
	kind    scheduler.Kind
	pts     time.Duration
	order   int64
	arrival time.Time
	sent    time.Time
}

// isShownAfter reports whether the frame's picture is known to follow that of an earlier frame.
func (f *pendingPicture) isShownAfter(earlier *pendingPicture) bool {
	if f.order != 0 && earlier.order != 0 {
		return f.order > earlier.order
	}
	// A file may lack the presentation times that put a B-frame ahead of the frames that it depends on.
	return f.row.Type != 'B' && f.pts > earlier.pts
}

// NewProducer returns a producer with no decoder, for a stream that is decoded on the given number of threads. The rows
// that it is given must be on the clock of now.
func NewProducer(threads int, now func() time.Duration) *Producer {
	return &Producer{now: now, threaded: threads > 1}
}

// Open takes over a new decoder, and reports whether its format differs from that of the one before.
func (p *Producer) Open(decoder Decoder, format ingest.Format) (formatChanged bool) {
	formatChanged = p.format.Codec != "" && p.format != format
	p.decoder = decoder
	p.format = format
	p.refresh.restart()
	return formatChanged
}

// Accepts reports whether there is a decoder for frames of the given format.
func (p *Producer) Accepts(format ingest.Format) bool { return p.decoder != nil && p.format == format }

// HasPending reports whether the decoder is holding pictures back.
func (p *Producer) HasPending() bool { return len(p.pending) > 0 }

// LastFinish returns when the decoder last returned from a frame.
func (p *Producer) LastFinish() time.Duration { return p.lastFinish }

// Reserved returns the bytes that the decoder has reserved for pictures, or 0 if there is none.
func (p *Producer) Reserved() int64 {
	if p.decoder == nil {
		return 0
	}
	return p.decoder.Reserved()
}

// TakeCPU returns the CPU time that has been used since the last call.
func (p *Producer) TakeCPU() time.Duration { return p.cpu.takeUnreported() }

// Decode gives the decoder a frame that it [Producer.Accepts], with the frame's number and its row of the frame log.
// After an error the frame gets no Result, though earlier frames still may.
func (p *Producer) Decode(frame *ingest.Frame, seq uint64, row report.Frame) (*Output, error) {
	p.resetOutput()
	p.decoder.HoldBack(frame.Reorder)
	pictures, err := p.decoder.Decode(frame.Data, int64(seq))
	p.cpu.spend(p.decoder.TakeCPU())
	p.lastFinish = p.now()
	if frame.Kind == scheduler.Key {
		p.lastKey = seq
	}
	if err == nil {
		p.accept(frame, seq, row)
	} else {
		p.cpu.writeOff()
	}
	p.match(pictures)
	return &p.output, err
}

// Drain brings out the pictures that the decoder holds back. The decoder then has no reference pictures.
func (p *Producer) Drain() *Output {
	p.resetOutput()
	if p.decoder == nil {
		return &p.output
	}
	p.refresh.restart()
	pictures := p.decoder.Drain()
	p.cpu.spend(p.decoder.TakeCPU())
	p.attributeCPU(0)
	p.match(pictures)
	for len(p.pending) > 0 {
		p.giveUp(0)
	}
	return &p.output
}

// Close drains the decoder, if there is one, and frees it. Its memory goes back with the last of its pictures.
func (p *Producer) Close() *Output {
	output := p.Drain()
	if p.decoder != nil {
		p.decoder.Close()
		p.decoder = nil
	}
	return output
}

func (p *Producer) resetOutput() {
	p.output = Output{Results: p.output.Results[:0], Costs: p.output.Costs[:0]}
}

// accept notes a frame that the decoder has taken.
func (p *Producer) accept(frame *ingest.Frame, seq uint64, row report.Frame) {
	if len(p.pending) == maxPending {
		p.giveUp(0)
	}
	row.Finish = p.lastFinish
	row.Outcome = report.Decoded
	if refreshing := p.refresh.add(frame); refreshing || frame.Hidden {
		row.Outcome = report.NoPicture
	}
	p.pending = append(p.pending, pendingPicture{
		row:     row,
		seq:     seq,
		kind:    frame.Kind,
		pts:     frame.PTS,
		order:   frame.Order,
		arrival: frame.Arrival,
		sent:    frame.SenderTime,
	})
	if p.decoder.Concealed() {
		p.markCorrupt(len(p.pending) - 1)
	}
	p.cpu.add(Cost{Kind: frame.Kind, Size: frame.Size, seq: seq})
	p.attributeCPU(p.decoder.Delay())
	if frame.SecondField {
		p.conclude(len(p.pending)-1, Picture{}) // The picture comes out under the first field's number.
	}
}

// attributeCPU gives a cost to every frame but the newest inFlight, which FFmpeg's threads are still decoding.
func (p *Producer) attributeCPU(inFlight int) {
	p.output.Costs = p.cpu.attribute(p.output.Costs[:0], inFlight)
	for _, cost := range p.output.Costs {
		if i := p.indexOf(cost.seq); i >= 0 {
			p.pending[i].row.Cost = cost.CPU
		}
	}
}

// match concludes the frames that pictures have come from. Only a clean picture is passed on.
func (p *Producer) match(pictures []decode.Output) {
	for _, out := range pictures {
		i := p.indexOf(uint64(out.ID))
		if i < 0 {
			out.Picture.Release()
			continue
		}
		i = p.giveUpOnSkipped(i)
		if out.Corrupt {
			p.markCorrupt(i)
		}
		frame := &p.pending[i]
		if frame.row.Outcome != report.Decoded {
			out.Picture.Release()
			p.conclude(i, Picture{})
			continue
		}
		if p.threaded {
			frame.row.Finish = p.now() // Decode only handed the frame to another thread.
		}
		p.conclude(i, Picture{
			Picture:    out.Picture,
			Timestamp:  frame.row.Timestamp,
			Arrival:    frame.arrival,
			ReleasedAt: frame.row.Arrival,
			SenderTime: frame.sent,
			Period:     frame.row.Deadline - frame.row.Arrival,
			Pool:       p.decoder.Pool(),
		})
	}
}

// giveUpOnSkipped gives up on the frames that come before frame i in both decoding and display order, because their
// pictures would have come out first. FFmpeg skips those of an intra refresh in this way. It returns i's new index.
func (p *Producer) giveUpOnSkipped(i int) int {
	for earlier := i - 1; earlier >= 0; earlier-- {
		if p.pending[i].isShownAfter(&p.pending[earlier]) {
			p.giveUp(earlier)
			i--
		}
	}
	return i
}

// markCorrupt marks frame i as corrupt, and with it the frames that depend on it.
func (p *Producer) markCorrupt(i int) {
	corrupt := &p.pending[i]
	corrupt.row.Outcome = report.Corrupt
	p.output.Concealed = true
	if corrupt.kind == scheduler.Disposable {
		return
	}
	for later := i + 1; later < len(p.pending) && p.pending[later].kind != scheduler.Key; later++ {
		p.pending[later].row.Outcome = report.NoReference
	}
	if p.lastKey <= corrupt.seq {
		p.output.LostReferences = true
	}
}

func (p *Producer) giveUp(i int) {
	p.pending[i].row.Outcome = report.NoPicture
	p.conclude(i, Picture{})
}

func (p *Producer) conclude(i int, picture Picture) {
	p.output.Results = append(p.output.Results, Result{Row: p.pending[i].row, Picture: picture})
	p.pending = slices.Delete(p.pending, i, i+1)
}

func (p *Producer) indexOf(seq uint64) int {
	return slices.IndexFunc(p.pending, func(frame pendingPicture) bool { return frame.seq == seq })
}
