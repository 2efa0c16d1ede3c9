#include <stdbool.h>
#include <stdint.h>

#include <libavformat/avformat.h>

// The functions that return an int give a negative AVERROR code on failure.

// mpsd_output_open sends the container's bytes to the Go output that the cgo handle names.
int mpsd_output_open(AVFormatContext *format, uintptr_t handle, bool seekable);

// mpsd_output_frame writes a frame to the container's only stream. It does not keep the pointer to the data.
int mpsd_output_frame(AVFormatContext *format, uint8_t *data, int size,
	int64_t pts, int64_t dts, int64_t duration, bool key);

// mpsd_output_flush passes on all that the muxer and its buffer hold.
int mpsd_output_flush(AVFormatContext *format);

// mpsd_output_free frees what mpsd_output_open allocated, if anything.
void mpsd_output_free(AVFormatContext *format);
