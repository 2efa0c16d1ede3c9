package config

import (
	"testing"

	"example.org/mpsd/decode"
)

func TestThreadLimitIsTheDecoders(t *testing.T) {
	if MaxThreads != decode.MaxThreads {
		t.Errorf("MaxThreads is %d, want decode.MaxThreads, which is %d", MaxThreads, decode.MaxThreads)
	}
}
