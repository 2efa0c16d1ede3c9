package main

import (
	"fmt"
	"slices"
	"testing"

	"example.org/mpsd/internal/config"
)

func TestADecodeOfTooManyFilesIsRefused(t *testing.T) {
	files := slices.Repeat([]string{"clip.mp4"}, config.MaxStreams+1)
	contains(t, fmt.Sprint(configureDecoding(config.Default(), files)), "257 files are over the limit of 256")
	must(t, configureDecoding(config.Default(), files[1:]))
}
