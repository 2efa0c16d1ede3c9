package ingest

import (
	"sync"
	"time"
)

// timedSession is a session that no Poller serves. Any goroutine may use it, and it runs its own timer.
type timedSession struct {
	// mu guards the session and the fields below.
	mu sync.Mutex
	// session is nil once it has been closed.
	session *session
	timer   *time.Timer
	// timerDue is the deadline that the timer is set for, or the zero time.
	timerDue time.Time
}

func newTimedSession(s *session) *timedSession {
	t := &timedSession{session: s}
	t.timer = time.AfterFunc(time.Hour, t.tick) // The session's first deadline replaces this delay.
	return t
}

// with calls do under the lock, unless the session is closed. It then brings the timer forward to the session's
// deadline. It never puts the timer back, since an early tick is harmless and costs less than a reset for each packet.
func (t *timedSession) with(do func(*session)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.session == nil {
		return
	}
	do(t.session)
	if due := earliest(t.timerDue, t.session.deadline()); !due.Equal(t.timerDue) {
		t.timerDue = due
		t.timer.Reset(time.Until(due))
	}
}

func (t *timedSession) tick() {
	t.with(func(s *session) {
		t.timerDue = time.Time{}
		s.tick(time.Now())
	})
}

func (t *timedSession) notice(err error) {
	t.with(func(s *session) { s.noticeOnce(err) })
}

// close delivers the session's last frames. The sink is not called after that.
func (t *timedSession) close() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.timer.Stop()
	t.session.end()
	t.session = nil
}
