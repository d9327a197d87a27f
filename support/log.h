/* One line to standard error, from any thread. Control characters and invalid UTF-8 are escaped,
 * so a router's text can be passed as it is. */
#pragma once

enum log_level { LOG_LEVEL_ERROR, LOG_LEVEL_WARNING, LOG_LEVEL_INFO, LOG_LEVEL_DEBUG };

void log_set_level(enum log_level level);
/* From here on, logging does not wait for a pipe, socket or terminal that nobody reads. Lines are
 * queued, and dropped with a count once the queue is full. Call it once, before other threads. */
void log_stop_waiting(void);
/* Before exiting: gives the reader a moment to take what is queued. */
void log_flush(void);
__attribute__((format(printf, 2, 3))) void log_line(enum log_level level, const char *format, ...);

#define log_error(...) log_line(LOG_LEVEL_ERROR, __VA_ARGS__)
#define log_warning(...) log_line(LOG_LEVEL_WARNING, __VA_ARGS__)
#define log_info(...) log_line(LOG_LEVEL_INFO, __VA_ARGS__)
#define log_debug(...) log_line(LOG_LEVEL_DEBUG, __VA_ARGS__)
