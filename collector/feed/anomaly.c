#include "collector/feed/feed.h"

#include <stdarg.h>
#include <stdio.h>

/* Enough for any BGP message with its BMP headers. */
enum { MAX_QUOTED_OCTETS = 66000 };

const char *const anomaly_names[] = {ANOMALIES(AS_NAME) NULL};
const char *const limit_names[] = {LIMITS(AS_NAME) NULL};

static bool allowed(struct feed *feed, struct anomaly_allowance *allowance)
{
    if (feed->now - allowance->renewed_at >= 60 * SECOND) {
        allowance->renewed_at = feed->now;
        allowance->used = 0;
    }
    if (allowance->used++ < feed->options->limits.anomalies_per_minute)
        return true;
    allowance->suppressed++;
    feed->tally.limits[LIMIT_ANOMALIES_PER_MINUTE]++;
    return false;
}

void anomaly(struct about about, enum anomaly_code code, const char *format, ...)
{
    struct feed *feed = about.feed;
    struct anomaly_allowance *allowance = &feed->allowances[code];
    size_t quoted =
        feed->message.length < MAX_QUOTED_OCTETS ? feed->message.length : MAX_QUOTED_OCTETS;
    char sentence[512];
    va_list arguments;

    feed->anomalies++;
    feed->tally.anomalies[code]++;
    if (!allowed(feed, allowance))
        return;
    va_start(arguments, format);
    vsnprintf(sentence, sizeof sentence, format, arguments);
    va_end(arguments);

    struct buffer *out = event_begin(about, EVENT_ANOMALY);
    json_text(out, "code", anomaly_names[code]);
    json_text(out, "message", sentence);
    json_hex(out, "hex", feed->message.data, quoted);
    if (allowance->suppressed)
        json_number(out, "suppressed", allowance->suppressed);
    allowance->suppressed = 0;
    event_end(feed);
}

void anomaly_limit(struct about about, enum limit limit, const char *consequence)
{
    about.feed->tally.limits[limit]++;
    anomaly(about, ANOMALY_LIMIT_EXCEEDED, "The limit %s was reached, so %s.", limit_names[limit],
            consequence);
}
