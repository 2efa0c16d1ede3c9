package config

import (
	"testing"
	"time"
)

func TestADurationIsANumberAndAUnit(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"0":      0,
		"500us":  500 * time.Microsecond,
		" 3 MS ": 3 * time.Millisecond,
		"1h30m":  90 * time.Minute,
		"1.5d":   36 * time.Hour,
		"36500d": 36500 * 24 * time.Hour,
	} {
		var got Duration
		if err := got.UnmarshalText([]byte(text)); err != nil || got.D() != want {
			t.Errorf("%q: got %v, %v; want %v", text, got.D(), err, want)
		}
		written, _ := got.MarshalText()
		var again Duration
		if err := again.UnmarshalText(written); err != nil || again != got {
			t.Errorf("%q, written as %s: got %v, %v; want %v", text, written, again.D(), err, want)
		}
	}
}

func TestAnUnclearOrOutOfRangeDurationIsRefused(t *testing.T) {
	for _, text := range []string{
		"", "200", "d", "1,5s",
		"1d12h", "12h1d", "30m1d",
		"-1s", "-1d", "36501d", "876001h",
	} {
		var got Duration
		if err := got.UnmarshalText([]byte(text)); err == nil {
			t.Errorf("%q: got %v, want an error", text, got.D())
		}
	}
}

func TestASizeIsBinaryUnlessItsUnitIsDecimal(t *testing.T) {
	for text, want := range map[string]Size{
		"4096":    4096,
		"512MiB":  512 << 20,
		"2GB":     2_000_000_000,
		"2G":      2 << 30,
		" 1.5 k ": 1536,
		"50MB/s":  50_000_000,
		"1M/s":    1 << 20,
	} {
		var got Size
		if err := got.UnmarshalText([]byte(text)); err != nil || got != want {
			t.Errorf("%q: got %d, %v; want %d", text, got, err, want)
		}
		written, _ := got.MarshalText()
		var again Size
		if err := again.UnmarshalText(written); err != nil || again != got {
			t.Errorf("%q, written as %s: got %d, %v; want %d", text, written, again, err, want)
		}
	}
}

func TestAnUnclearOrOutOfRangeSizeIsRefused(t *testing.T) {
	for _, text := range []string{"", "GB", "-1MB", "1,5GB", "3 apples", "2EiB"} {
		var got Size
		if err := got.UnmarshalText([]byte(text)); err == nil {
			t.Errorf("%q: got %d, want an error", text, got)
		}
	}
}
