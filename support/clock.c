#include "support/clock.h"

#include <ctype.h>
#include <string.h>
#include <time.h>

#define END_OF_9999 (INT64_C(253402300800) * SECOND - 1)

static int64_t read_clock(clockid_t clock)
{
    struct timespec now;

    clock_gettime(clock, &now);
    return now.tv_sec * SECOND + now.tv_nsec / 1000;
}

struct moment clock_now(void)
{
    return (struct moment){read_clock(CLOCK_REALTIME), read_clock(CLOCK_MONOTONIC)};
}

static void put_digits(char *text, int width, int64_t value)
{
    for (; width--; value /= 10)
        text[width] = (char)('0' + value % 10);
}

int64_t time_clamp(int64_t wall_us)
{
    return wall_us < 0 ? 0 : wall_us > END_OF_9999 ? END_OF_9999 : wall_us;
}

char *time_format(int64_t wall_us, char text[TIME_TEXT_SIZE])
{
    /* Nearly every time falls on the same day as the last, and gmtime_r takes a lock. */
    static _Thread_local char date[sizeof "2026-01-31"];
    static _Thread_local int64_t date_day = -1;
    int64_t clamped = time_clamp(wall_us);
    time_t seconds = clamped / SECOND;

    if (seconds / 86400 != date_day) {
        struct tm parts;
        strftime(date, sizeof date, "%F", gmtime_r(&seconds, &parts));
        date_day = seconds / 86400;
    }
    memcpy(text, "0000-00-00T00:00:00.000000Z", TIME_TEXT_SIZE);
    memcpy(text, date, sizeof date - 1);
    put_digits(text + 11, 2, seconds / 3600 % 24);
    put_digits(text + 14, 2, seconds / 60 % 60);
    put_digits(text + 17, 2, seconds % 60);
    put_digits(text + 20, 6, clamped % SECOND);
    return text;
}

bool time_parse(const char *text, int64_t *wall_us)
{
    struct tm parts = {0}, zone = {0};
    int64_t fraction = 0;

    if (!(text = strptime(text, "%Y-%m-%dT%H:%M:%S", &parts)))
        return false;
    if (*text == '.')
        for (int64_t unit = SECOND / 10; isdigit((unsigned char)*++text); unit /= 10)
            fraction += (*text - '0') * unit;
    if (!(text = strptime(text, "%z", &zone)) || *text)
        return false;

    int day = parts.tm_mday;
    *wall_us = (timegm(&parts) - zone.tm_gmtoff) * SECOND + fraction;
    return parts.tm_mday == day; /* timegm turns 30 February into March */
}

int64_t monotonic_us(void)
{
    return read_clock(CLOCK_MONOTONIC);
}
