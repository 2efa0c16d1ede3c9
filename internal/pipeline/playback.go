package pipeline

import (
	"cmp"
	"context"
	"net/netip"
	"sync"
	"time"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/events"
	"example.org/mpsd/internal/lane"
	"example.org/mpsd/internal/mediatask"
	"example.org/mpsd/internal/picture"
	"example.org/mpsd/internal/registry"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/rt"
)

// flushWithin is how long the frames of a stream that is stopped may still take.
const flushWithin = time.Second

// refusalPolicy says what becomes of a stream whose declared cost does not fit when it is opened.
type refusalPolicy uint8

const (
	failIfRefused refusalPolicy = iota
	waitIfRefused
)

// playback is one source on its way to pictures. It has a slot of its own, and so its own queue, admission, lane and
// decoder. This type opens, runs and closes the source, and leaves the frames to its two halves.
type playback struct {
	env      *environment
	slot     int
	settings config.Stream
	origin   registry.Origin
	feed     *picture.Feed

	task     *mediatask.Task
	intake   *intake
	decoding *decoding

	// ctx is done once the playback has been told to stop.
	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup

	sourceMu sync.Mutex
	// source is nil until it has been opened. It is kept after it has been closed, for its counts.
	source source
}

func newPlayback(env *environment, entry registry.Entry, feed *picture.Feed) *playback {
	entry.Settings.Threads = cmp.Or(entry.Settings.Threads, env.cfg.Threads)
	r := &playback{env: env, slot: entry.Slot, settings: entry.Settings, origin: entry.Origin, feed: feed}
	r.ctx, r.cancel = context.WithCancel(context.Background())
	r.decoding = newDecoding(env, entry, feed)
	r.task = newTask(env, entry, r.decoding)
	r.intake = newIntake(r.ctx, env, entry, r.task)
	r.decoding.task = r.task
	r.decoding.intake = r.intake
	return r
}

func newTask(env *environment, entry registry.Entry, runner lane.Task) *mediatask.Task {
	name := entry.Settings.Name
	return mediatask.New(mediatask.Options{
		Request: admission.Request{
			Slot:     entry.Slot,
			Declared: entry.Settings.Declared(),
			Threads:  entry.Settings.Threads,
			Elastic:  env.cfg.Unpaced,
		},
		Runner:       runner,
		Lanes:        env.lanes,
		Reservations: env.reservations,
		Log:          func(message string) { env.hooks.Log("stream %s: %s", name, message) },
		OnRefusal: func(reason error) {
			e := report.Event{Time: time.Now(), Kind: report.EventRefused, Stream: name, Detail: reason.Error()}
			env.raise(events.Pending{Event: e})
		},
	})
}

// open places the playback on a lane, opens its source, and reads from that once the run has begun. After an error
// the playback holds nothing, and can be opened again.
func (r *playback) open(policy refusalPolicy) error {
	location, err := r.locate()
	if err != nil {
		return err
	}
	home, refusal := r.task.Place(rt.Now())
	if refusal != nil && policy == failIfRefused {
		r.task.Cancel()
		return admission.Refusef("refused: %w", refusal)
	}
	source, err := r.openSource(location, home)
	if err != nil {
		r.task.Cancel()
		return err
	}
	r.task.Confirm()
	r.sourceMu.Lock()
	r.source = source
	r.sourceMu.Unlock()
	r.running.Go(func() { r.run(source) })
	return nil
}

// locate returns what the source's name stands for. A file that was named from outside this process is checked against
// the media folder each time that it is opened.
func (r *playback) locate() (string, error) {
	if r.origin == registry.FromConfig {
		return r.settings.Source, nil
	}
	path, _, err := r.env.cfg.Confine(r.settings.Source)
	return path, err
}

// openSource also saves the stream for the next media process.
func (r *playback) openSource(location string, home *lane.Lane) (source, error) {
	cfg := r.env.cfg
	sender, _ := netip.ParseAddr(r.settings.Sender) // The settings have been validated, and "" gives no address.
	source, err := r.env.openSource(location, ingest.Options{
		Buffers:     r.env.memory,
		Poller:      home.Poller(),
		Unpaced:     cfg.Unpaced,
		Loop:        r.settings.Loop || cfg.Loop,
		Sender:      sender,
		Interface:   r.settings.Interface,
		Transport:   cmp.Or(r.settings.Transport, cfg.Transport),
		Fingerprint: r.settings.Fingerprint,
		Reorder:     r.settings.Reorder.D(),
	})
	if err != nil {
		return nil, err
	}
	if err := r.env.registry.SetPhase(r.slot, registry.Open, nil); err != nil {
		source.Close()
		return nil, err
	}
	return source, nil
}

func (r *playback) run(source source) {
	var err error
	select {
	case <-r.env.begun:
		err = source.Run(r.ctx, r.intake)
	case <-r.ctx.Done():
	}
	r.flush()
	source.Close()
	r.feed.End()
	if err == nil && r.ctx.Err() != nil {
		return // It was stopped, and has not come to an end of its own.
	}
	if err != nil {
		r.env.hooks.Log("stream %s: %v", r.settings.Name, err)
	}
	_ = r.env.registry.SetPhase(r.slot, registry.Ended, err) // If it cannot be saved, this process still shows it.
	r.env.wakeMaintenance()
}

// flush gives every frame its outcome, and frees the reservation and the decoder. The frames of a file that has ended
// may take as long as they need, and those of a stream that is stopped only flushWithin.
func (r *playback) flush() {
	r.intake.awaitQueue(r.ctx, 0)
	grace, cancel := context.WithTimeout(context.Background(), flushWithin)
	defer cancel()
	r.intake.awaitQueue(grace, 0)

	r.task.Withdraw() // This also gives the CPU back to a preempted worker, for which the next line would wait.
	r.decoding.shutDown()
}

// stop returns once the source is closed and every frame has its outcome.
func (r *playback) stop() {
	r.cancel()
	r.running.Wait()
	r.feed.End() // The source may never have been opened.
}

// sourceStats reports false if the source has never been opened.
func (r *playback) sourceStats() (ingest.Stats, bool) {
	r.sourceMu.Lock()
	defer r.sourceMu.Unlock()
	if r.source == nil {
		return ingest.Stats{}, false
	}
	return r.source.Stats(), true
}
