// Package rendition chooses between a camera's main stream and its substream, frame by frame.
//
// Both are received all the time, and a [Selector] lets the frames of one through. So a stream has one queue and one
// decoder whichever runs, its pictures cannot overtake each other at a switch, and nothing is decoded twice. Admission
// says which rendition the load allows. The selector follows that at the next key frame, unless that rendition is down.
package rendition

// Kind names one of a camera's renditions.
type Kind uint8

// A camera with one source has only Main.
const (
	Main Kind = iota
	Sub
)

func (k Kind) String() string { return [...]string{Main: "main", Sub: "substream"}[k] }

func (k Kind) other() Kind { return Sub - k }

// Reason says why a rendition runs.
type Reason uint8

const (
	// Fits means that there is room for the main stream.
	Fits Reason = iota
	// Load means that there is not.
	Load
	// MainDown and SubDown mean that the other rendition brings no whole frames.
	MainDown
	SubDown
	// MainRefused means that the main stream's decoder could not have its memory or its bus.
	MainRefused
)

func (r Reason) String() string {
	return [...]string{
		Fits:        "fits",
		Load:        "load",
		MainDown:    "main_down",
		SubDown:     "substream_down",
		MainRefused: "main_refused",
	}[r]
}

// Sentence tells the user which rendition runs for this reason.
func (r Reason) Sentence() string {
	return [...]string{
		Fits:        "it runs on its main stream, for which there is room",
		Load:        "it runs on its substream, because its lane has no room for the main stream",
		MainDown:    "it runs on its substream, because the main stream is down",
		SubDown:     "it runs on its main stream, because the substream is down",
		MainRefused: "it runs on its substream, because the main stream cannot have its memory or its bus",
	}[r]
}
