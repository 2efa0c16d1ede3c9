package av

/*
#cgo pkg-config: libavformat libavutil
#include <stdlib.h>
#include "output.h"
*/
import "C"

import (
	"cmp"
	"io"
	"runtime/cgo"
	"unsafe"

	"github.com/asticode/go-astiav"
)

// output carries frames into a container, and its bytes to a writer. astiav's
// Packet would copy each frame, and its IOContext would copy each write to the
// Go heap.
type output struct {
	w io.Writer
	// err is the writer's first error, which says more than the code that FFmpeg makes of it.
	err    error
	format *C.AVFormatContext
	// handle lets the callbacks in output.c name this output, since C may not keep a Go pointer.
	handle cgo.Handle
}

// newOutput returns an output that the caller must open before use, and must free even if that fails.
func newOutput(format *astiav.FormatContext, w io.Writer) *output {
	o := &output{w: w, format: (*C.AVFormatContext)(Pointer(format))}
	o.handle = cgo.NewHandle(o)
	return o
}

// open connects the container to the writer.
func (o *output) open() error {
	_, seekable := o.w.(io.Seeker)
	return errorOf(C.mpsd_output_open(o.format, C.uintptr_t(o.handle), C.bool(seekable)))
}

// setMetadata sets a tag of the container as a whole.
func (o *output) setMetadata(key, value string) {
	cKey := C.CString(key)
	defer C.free(unsafe.Pointer(cKey))
	cValue := C.CString(value)
	defer C.free(unsafe.Pointer(cValue))
	C.av_dict_set(&o.format.metadata, cKey, cValue, 0) // This fails only when out of memory.
}

// writeFrame adds a frame whose times are in the time base of the container's stream.
func (o *output) writeFrame(data []byte, pts, dts, duration int64, key bool) error {
	return errorOf(C.mpsd_output_frame(o.format, (*C.uint8_t)(unsafe.SliceData(data)), C.int(len(data)),
		C.int64_t(pts), C.int64_t(dts), C.int64_t(duration), C.bool(key)))
}

func (o *output) flush() error { return errorOf(C.mpsd_output_flush(o.format)) }

func (o *output) free() {
	C.mpsd_output_free(o.format)
	o.handle.Delete()
}

func errorOf(code C.int) error {
	if code < 0 {
		return astiav.Error(code)
	}
	return nil
}

// result turns the results of a call to the writer into one for FFmpeg, and keeps the first error.
func (o *output) result(n int64, err error) int64 {
	o.err = cmp.Or(o.err, err)
	if err != nil {
		return int64(astiav.ErrEio)
	}
	return n
}

//export mpsdOutputWrite
func mpsdOutputWrite(handle C.uintptr_t, data *C.uint8_t, size C.int) C.int {
	o := cgo.Handle(handle).Value().(*output)
	n, err := o.w.Write(unsafe.Slice((*byte)(data), size))
	return C.int(o.result(int64(n), err))
}

//export mpsdOutputSeek
func mpsdOutputSeek(handle C.uintptr_t, offset C.int64_t, whence C.int) C.int64_t {
	o := cgo.Handle(handle).Value().(*output)
	return C.int64_t(o.result(o.w.(io.Seeker).Seek(int64(offset), int(whence))))
}
