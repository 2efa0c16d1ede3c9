void mpsd_log_install(void);
const char *mpsd_log_take(void);
