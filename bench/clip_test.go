package main

import (
	"bytes"
	"testing"
)

// stripShowing returns what a peer writes for the picture with the given number.
func stripShowing(number int) []byte {
	const (
		black = 16
		white = 235
	)
	var row []byte
	for bit := range numberBits {
		luma := byte(black)
		if number&(1<<bit) != 0 {
			luma = white
		}
		row = append(row, bytes.Repeat([]byte{luma}, blockSize)...)
	}
	chroma := bytes.Repeat([]byte{128}, stripWidth)
	return bytes.Join([][]byte{row, row, chroma}, nil)
}

func TestEveryPicturesNumberIsReadBack(t *testing.T) {
	for want := range clipFrames {
		if got := readNumber(stripShowing(want)); got != want {
			t.Errorf("got the number %d, want %d", got, want)
		}
	}
}

func TestLoadsAreSetByTheFirstThreeFileRates(t *testing.T) {
	// The median of the first three is 360 frames a second, which is 12 streams.
	b := &bench{large: &clip{fileRates: samples{390, 300, 360, 900, 900, 900}}}
	for load, want := range map[float64]int{1: 12, 2: 24, 0.4: 5, 0.7: 8, 0.01: 1} {
		if got, err := b.streamsFor(load); err != nil || got != want {
			t.Errorf("a load of %v is %d streams with the error %v, want %d", load, got, err, want)
		}
	}
}
