// This file holds FFmpeg's log callback. astiav has one too, but that formats into a fixed buffer with no bound.

#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include <libavutil/log.h>

#include "log.h"

static _Thread_local char first_error[200];
static _Thread_local bool has_error;
static _Thread_local bool has_concealed;

static void keep_first_error(void *object, int level, const char *format, va_list args) {
	(void)object;
	int severity = level & 0xff; // The higher bits may give a colour.
	if (severity <= AV_LOG_ERROR && !has_error) {
		vsnprintf(first_error, sizeof first_error, format, args);
		has_error = true;
	}
	static const char concealing[] = "concealing ";
	if (severity <= AV_LOG_INFO && strncmp(format, concealing, sizeof concealing - 1) == 0)
		has_concealed = true;
}

void mpsd_log_install(void) { av_log_set_callback(keep_first_error); }

const char *mpsd_log_take(void) {
	if (!has_error) {
		return NULL;
	}
	has_error = false;
	return first_error;
}

bool mpsd_log_take_concealed(void) {
	bool concealed = has_concealed;
	has_concealed = false;
	return concealed;
}
