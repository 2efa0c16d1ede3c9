// Package av holds the project's use of FFmpeg outside the decoder: reading and
// writing containers, encoding JPEG, and keeping FFmpeg's log off the terminal.
package av

/*
#cgo pkg-config: libavcodec libavutil
#include <libavcodec/avcodec.h>
#include <malloc.h>
#include "log.h"
*/
import "C"

import (
	"fmt"
	"runtime"
	"strings"
	"unsafe"

	"github.com/asticode/go-astiav"
)

func init() { C.mpsd_log_install() }

// TuneMalloc suits the C library's allocator to decoding. FFmpeg aligns its many
// small blocks, so they never come from malloc's fast lists, and merging those
// lists again and again took 3% of a lane. It affects the whole process.
func TuneMalloc() { C.mallopt(C.M_MXFAST, 0) }

// Version names the FFmpeg in use.
func Version() string { return C.GoString(C.av_version_info()) }

// Complaint returns the first error that FFmpeg has logged on this thread
// since the last call, or "".
func Complaint() string {
	text := C.mpsd_log_take()
	if text == nil {
		return ""
	}
	return strings.ToValidUTF8(strings.TrimRight(C.GoString(text), ". \n"), "?")
}

// explain runs a call into FFmpeg and adds its complaint to its error, since
// the error codes alone say little.
func explain(call func() error) (complaint string, err error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	Complaint()
	err = call()
	complaint = Complaint()
	if err != nil && complaint != "" {
		err = fmt.Errorf("%s: %w", complaint, err)
	}
	return complaint, err
}

// Pointer returns the C object behind an astiav one. That release has no
// accessors, but the pointer is the first field of each struct; a test guards it.
func Pointer[T astiav.CodecContext | astiav.FormatContext | astiav.Packet](object *T) unsafe.Pointer {
	return *(*unsafe.Pointer)(unsafe.Pointer(object))
}

// payload returns a packet's bytes, which Packet.Data would copy.
func payload(p *astiav.Packet) []byte {
	c := (*C.AVPacket)(Pointer(p))
	return unsafe.Slice((*byte)(c.data), c.size)
}

// plane returns the first rows of a plane of a frame, and its stride.
func plane(f *astiav.Frame, i, rows int) ([]byte, int) {
	c := (*C.AVFrame)(f.UnsafePointer())
	return unsafe.Slice((*byte)(c.data[i]), int(c.linesize[i])*rows), int(c.linesize[i])
}

// dictionary returns options from pairs of names and values. The caller frees it.
func dictionary(pairs ...string) *astiav.Dictionary {
	d := astiav.NewDictionary()
	for i := 0; i < len(pairs); i += 2 {
		_ = d.Set(pairs[i], pairs[i+1], 0) // fails only when out of memory
	}
	return d
}
