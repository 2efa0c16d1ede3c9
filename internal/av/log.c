// FFmpeg's log callback. astiav's own formats into a fixed buffer with no bound.

#include <stdbool.h>
#include <stdio.h>

#include <libavutil/log.h>

#include "log.h"

static _Thread_local char complaint[200];
static _Thread_local bool complained;

static void keep_first_error(void *object, int level, const char *format, va_list args) {
	(void)object;
	if ((level & 0xff) <= AV_LOG_ERROR && !complained) {
		vsnprintf(complaint, sizeof complaint, format, args);
		complained = true;
	}
}

void mpsd_log_install(void) { av_log_set_callback(keep_first_error); }

const char *mpsd_log_take(void) {
	bool was = complained;
	complained = false;
	return was ? complaint : NULL;
}
