/* Times as people type and read them, in the local time zone. */
#pragma once

#include "sinks/event/phrases.h"
#include "support/clock.h"
#include "support/error.h"

/* What a time such as "90m" or "03:00" is counted from. */
struct when_frame {
    int64_t now_us;
    bool ahead;       /* such a time lies in the future, and not in the past */
    int64_t start_us; /* unless 0, the time ends a period, and "03:00" is the first after this */
};

/* "now", "2 hours ago", "in 2h", "90m", "03:00", "yesterday 22:00", "2026-01-31 03:00 UTC" or
 * RFC 3339. A local time that a change of the clocks skips or repeats is refused. */
bool when_parse(const char *text, struct when_frame frame, int64_t *wall_us, struct error *error);
/* "90m", "1h30m" or "2 days 3 hours". A number needs its unit. */
bool when_parse_span(const char *text, int64_t *span_us);

/* "2026-01-31 03:00:00 CET", which when_parse() reads back. */
struct phrase when_format(int64_t wall_us);
/* The same for a field in RFC 3339. Empty if it is absent. */
struct phrase when_field(const json_t *object, const char *key);
