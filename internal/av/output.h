#include <stdbool.h>
#include <stdint.h>

#include <libavformat/avformat.h>

int mpsd_output_open(AVFormatContext *format, uintptr_t handle, bool seekable);
int mpsd_output_frame(AVFormatContext *format, uint8_t *data, int size, int64_t pts, int64_t dts, int64_t duration, bool key);
int mpsd_output_flush(AVFormatContext *format);
void mpsd_output_free(AVFormatContext *format);
