/* Time in microseconds, and its RFC 3339 form. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define MILLISECOND INT64_C(1000)
#define SECOND INT64_C(1000000)
#define NEVER INT64_MAX

struct moment {
    int64_t wall_us; /* since 1970, UTC */
    int64_t monotonic_us;
};

struct moment clock_now(void);
int64_t monotonic_us(void);

enum { TIME_TEXT_SIZE = sizeof "2026-01-31T23:59:59.000000Z" };

/* To the years 1970 to 9999. */
int64_t time_clamp(int64_t wall_us);
/* Clamps, and returns `text`. */
char *time_format(int64_t wall_us, char text[TIME_TEXT_SIZE]);
/* RFC 3339, with any fraction and offset. */
bool time_parse(const char *text, int64_t *wall_us);
