#include "support/log.h"

#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>

#include "support/clock.h"
#include "support/text.h"

enum { LOG_LINE_SIZE = 2048 };

static atomic_int threshold = LOG_LEVEL_INFO;

void log_set_level(enum log_level level)
{
    threshold = (int)level;
}

/* Allocates nothing: it also reports that memory has run out. */
void log_line(enum log_level level, const char *format, ...)
{
    static const char *const names[] = {"error", "warning", "info", "debug"};
    char message[LOG_LINE_SIZE], printable[LOG_LINE_SIZE], time[TIME_TEXT_SIZE];
    va_list arguments;

    if ((int)level > threshold)
        return;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    fprintf(stderr, "%s %s: %s\n", time_format(clock_now().wall_us, time), names[level],
            text_printable(message, printable, sizeof printable));
}
