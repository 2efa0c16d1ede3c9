package rt

import (
	"runtime"
	"testing"

	"golang.org/x/sys/unix"
)

func TestARunningThreadIsRunnableAndABlockedOneIsNot(t *testing.T) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if !IsRunnable(unix.Gettid()) {
		t.Error("the calling thread is not runnable")
	}

	blocked := make(chan int)
	go func() {
		runtime.LockOSThread()
		blocked <- unix.Gettid()
		<-t.Context().Done()
	}()
	tid := <-blocked
	for try := 0; IsRunnable(tid); try++ { // The thread may still be on its way to sleep.
		if try == 1e6 {
			t.Fatal("a blocked thread stays runnable")
		}
	}
}
