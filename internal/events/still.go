package events

import (
	"example.org/mpsd/framebuf"
	"example.org/mpsd/internal/av"
)

const maxStillWidth = 640

// Still encodes a picture as a JPEG that is small enough to be stored with every event.
func Still(picture *framebuf.Image) ([]byte, error) {
	width, _ := picture.Size()
	return av.EncodeJPEG(av.Shrink(picture, min(width, maxStillWidth)))
}
