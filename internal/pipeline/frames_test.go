package pipeline

import (
	"runtime"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/scheduler"
)

func TestAFrameGoesFromItsSourceToItsConsumersAndItsRow(t *testing.T) {
	r := newRig(t, new(shm.Memory))
	source := r.add(camera("gate", 0))
	r.expectState("gate", "waiting")
	source.send("I")
	if s := r.stream("gate"); s.Pending != 1 || s.Received != 0 {
		t.Errorf("before the grant: %+v", s)
	}
	r.dispatch()

	row := r.rows[0]
	dueAfter := row.Deadline - row.Arrival
	if row.Stream != "gate" || row.Outcome != report.Decoded || row.Cost != ms || dueAfter != framePeriod {
		t.Errorf("the row is %+v", row)
	}
	if row.Arrival < 0 || row.Finish < row.Arrival || row.Finish > r.env.shared.Elapsed() {
		t.Errorf("its times are not those of the run: %+v", row)
	}
	if s := r.stream("gate"); s.Decoded != 1 || s.State != "measuring" || s.Width != 16 || s.MemoryBytes != 4096 {
		t.Errorf("after the grant: %+v %+v", s, s.Live)
	}
	picture, _ := r.Tiles()[0].Latest.Load()
	if picture == nil {
		t.Fatal("the mosaic has no picture")
	}
	picture.Release()
}

func TestAFrameAllocatesNothing(t *testing.T) {
	r := newRig(t, new(shm.Memory))
	settings := camera("gate", 0)
	settings.Watch = &config.Watch{}
	source := r.add(settings)
	source.send("I")
	allocations := testing.AllocsPerRun(200, func() {
		source.send("P")
		r.dispatch()
	})
	if decoded := r.stream("gate").Decoded; allocations != 0 || decoded != 202 {
		t.Errorf("%v allocations for each of %d frames", allocations, decoded)
	}
}

func TestShedFramesAreCountedByMaintenance(t *testing.T) {
	r := newRig(t, new(shm.Memory))
	source := r.add(camera("gate", 0))
	source.send("IP")
	r.readInbox()
	for _, m := range r.released {
		r.env.shared.Streams[m.ID].Shed(m.Frame.Seq, scheduler.Stale)
	}
	r.released = nil
	r.maintain(maintainEvery)
	source.send("PI")
	r.dispatch()
	if got := r.outcomes(); got != "stale stale no_reference decoded" {
		t.Errorf("got %s", got)
	}
}

func TestReceivingGoesOnDuringADecode(t *testing.T) {
	r := newRig(t, new(shm.Memory))
	source := r.add(camera("gate", 0))
	finishDecode := r.blockDecode(source)
	source.send("PP")
	r.maintain(time.Second)
	if s := r.stream("gate"); s.Pending != 3 {
		t.Errorf("%d frames are pending, want 3", s.Pending)
	}
	finishDecode()
	r.dispatch()
	if got := r.outcomes(); got != "decoded decoded decoded" {
		t.Errorf("got %s", got)
	}
}

func TestAStuckDecoderStopsTheHeartbeatAndFailsTheHealthCheck(t *testing.T) {
	r := newRig(t, new(shm.Memory))
	source := r.add(camera("gate", 0))
	finishDecode := r.blockDecode(source)
	r.maintain(4 * time.Second)
	if err := r.maintenance.health(r.now); err != nil {
		t.Errorf("after 4 s: %v", err)
	}

	// The worker's thread may need a moment to go to sleep, and only then does its time count.
	for round := 0; r.maintenance.health(r.now) == nil && round < 100_000; round++ {
		r.maintain(maintainEvery)
	}
	heartbeat := r.env.shared.Heartbeat.Load()
	r.maintain(time.Second)
	err := r.maintenance.health(r.now)
	beats := r.env.shared.Heartbeat.Load() - heartbeat
	if err == nil || !strings.Contains(err.Error(), "stream gate") || beats > 0 {
		t.Errorf("the health is %v, and the heart beat %d more times", err, beats)
	}
	r.expectLog("stuck in one call", 1)

	finishDecode()
	r.maintain(maintainEvery)
	if err := r.maintenance.health(r.now); err != nil || r.env.shared.Heartbeat.Load() == heartbeat {
		t.Errorf("once the call has returned, the health is %v or the heartbeat is still away", err)
	}
}

func TestADecoderWhoseOwnThreadIsAtWorkIsNotBlocked(t *testing.T) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	r := newRig(t, new(shm.Memory))
	r.decoder.threads = []int{unix.Gettid()} // This thread is running whenever it is inspected.
	finishDecode := r.blockDecode(r.add(camera("gate", 0)))
	defer finishDecode()
	r.maintain(20 * time.Second)
	if err := r.maintenance.health(r.now); err != nil {
		t.Errorf("got %v", err)
	}
}

func TestStalledMaintenanceFailsTheHealthCheck(t *testing.T) {
	r := newRig(t, new(shm.Memory))
	r.maintain(maintainEvery)
	if r.maintenance.health(r.now+time.Second) != nil || r.maintenance.health(r.now+6*time.Second) == nil {
		t.Error("want no error after 1 s, and one after 6 s")
	}
}
