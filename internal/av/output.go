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
	w      io.Writer
	err    error // of the writer, which says more than FFmpeg's code
	format *C.AVFormatContext
	handle cgo.Handle
}

func newOutput(format *astiav.FormatContext, w io.Writer) (*output, error) {
	o := &output{w: w, format: (*C.AVFormatContext)(Pointer(format))}
	o.handle = cgo.NewHandle(o)
	_, seekable := w.(io.Seeker)
	return o, errorOf(C.mpsd_output_open(o.format, C.uintptr_t(o.handle), C.bool(seekable)))
}

// tag describes the container as a whole.
func (o *output) tag(key, value string) {
	k, v := C.CString(key), C.CString(value)
	defer C.free(unsafe.Pointer(k))
	defer C.free(unsafe.Pointer(v))
	C.av_dict_set(&o.format.metadata, k, v, 0) // fails only when out of memory
}

// writeFrame takes times in the unit of the container's stream.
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

// result turns the outcome of a call to the writer into one for FFmpeg.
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
