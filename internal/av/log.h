#include <stdbool.h>

// mpsd_log_install replaces FFmpeg's log with one that prints nothing, and keeps the first error of each thread.
void mpsd_log_install(void);

// mpsd_log_take returns the first error that FFmpeg has logged on the calling thread since the last call, or NULL.
// The text is valid until the thread next calls into FFmpeg.
const char *mpsd_log_take(void);

// mpsd_log_take_concealed reports whether FFmpeg has logged, on the calling thread and since the last call, that it
// conceals errors in a picture.
bool mpsd_log_take_concealed(void);
