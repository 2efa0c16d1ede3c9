package control

import (
	"io"
	"log"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestAStalledLogDelaysOneMessageAndLosesTheNext(t *testing.T) {
	defer log.SetOutput(log.Writer())
	synctest.Test(t, func(t *testing.T) {
		reader, writer := io.Pipe()
		log.SetOutput(writer)
		start := time.Now()
		logf("first")
		logf("second")
		if got := time.Since(start); got != logWait {
			t.Errorf("two messages took %v, want %v", got, logWait)
		}

		var text strings.Builder
		go func() { _, _ = io.Copy(&text, reader) }()
		synctest.Wait()
		logf("third")
		_ = writer.Close()
		synctest.Wait()
		for message, want := range map[string]bool{"first": true, "second": false, "third": true} {
			if got := strings.Contains(text.String(), message); got != want {
				t.Errorf("the log %q has %q: got %v, want %v", text.String(), message, got, want)
			}
		}
	})
}
