#include "support/log.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "support/clock.h"
#include "support/log_queue.h"
#include "support/text.h"

enum { LOG_LINE_SIZE = 2048 };

static atomic_int threshold = LOG_LEVEL_INFO;
static bool queued;

void log_set_level(enum log_level level)
{
    threshold = (int)level;
}

/* An error may be the program's last words, so a reader that keeps up gets a moment to take it. */
static void put_line(enum log_level level, const char *message)
{
    static const char *const names[] = {"error", "warning", "info", "debug"};
    char printable[LOG_LINE_SIZE], time[TIME_TEXT_SIZE], line[LOG_LINE_SIZE + 2 * TIME_TEXT_SIZE];
    int length = snprintf(line, sizeof line, "%s %s: %s\n", time_format(clock_now().wall_us, time),
                          names[level], text_printable(message, printable, sizeof printable));

    if (!queued)
        fputs(line, stderr);
    else if (log_queue_put(line, (size_t)length) && level == LOG_LEVEL_ERROR)
        log_queue_drain(100 * MILLISECOND);
}

static void report_dropped(uint64_t lines)
{
    char message[LOG_LINE_SIZE];

    snprintf(message, sizeof message,
             "%" PRIu64 " log lines were dropped, because standard error was not being read",
             lines);
    put_line(LOG_LEVEL_WARNING, message);
}

/* A file has no reader to wait for, and written directly it misses no line in a crash. */
void log_stop_waiting(void)
{
    struct stat file;

    queued = fstat(STDERR_FILENO, &file) != 0 || !S_ISREG(file.st_mode);
    if (queued)
        log_queue_start(report_dropped);
}

void log_flush(void)
{
    log_queue_drain(SECOND);
}

/* Allocates nothing: it also reports that memory has run out. */
void log_line(enum log_level level, const char *format, ...)
{
    char message[LOG_LINE_SIZE];
    va_list arguments;

    if ((int)level > threshold)
        return;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    put_line(level, message);
}
