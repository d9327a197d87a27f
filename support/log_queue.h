/* Log lines on their way to standard error, written by a thread of their own. A reader that has
 * stopped then costs lines, and holds up nothing else. For support/log.c alone. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* `on_room` is called on that thread once it has caught up after dropping lines. */
void log_queue_start(void (*on_room)(uint64_t dropped));
/* Takes the line or drops it. Allocates nothing. True if no other line is waiting before it. */
bool log_queue_put(const char *line, size_t length);
/* Waits until all lines are written, but no longer than `patience_us`. */
void log_queue_drain(int64_t patience_us);
