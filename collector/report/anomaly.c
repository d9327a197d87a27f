#include "collector/report/anomaly.h"

#include <stdarg.h>
#include <stdio.h>
#include <sys/param.h>

#include "support/clock.h"
#include "support/json.h"

/* Enough for any BGP message with its BMP headers. */
enum { MAX_QUOTED_OCTETS = 66000 };

static bool allowed(struct reporter *reporter, struct anomaly_allowance *allowance)
{
    if (reporter->now - allowance->renewed_at >= 60 * SECOND) {
        allowance->renewed_at = reporter->now;
        allowance->used = 0;
    }
    if (allowance->used++ < reporter->anomalies_per_minute)
        return true;
    allowance->suppressed++;
    reporter->tally.limits[LIMIT_ANOMALIES_PER_MINUTE]++;
    return false;
}

void anomaly(struct event_source source, enum anomaly_code code, const char *format, ...)
{
    struct reporter *reporter = source.reporter;
    struct anomaly_allowance *allowance = &reporter->allowances[code];
    char sentence[512];
    va_list arguments;

    reporter->anomalies++;
    reporter->tally.anomalies[code]++;
    if (!allowed(reporter, allowance))
        return;
    va_start(arguments, format);
    vsnprintf(sentence, sizeof sentence, format, arguments);
    va_end(arguments);

    struct buffer *out = event_begin(source, EVENT_ANOMALY);
    json_text(out, "code", anomaly_names[code]);
    json_text(out, "message", sentence);
    json_hex(out, "hex", reporter->message.data, MIN(reporter->message.length, MAX_QUOTED_OCTETS));
    if (allowance->suppressed)
        json_number(out, "suppressed", allowance->suppressed);
    allowance->suppressed = 0;
    event_end(source);
}

void anomaly_limit(struct event_source source, enum limit limit, const char *consequence)
{
    source.reporter->tally.limits[limit]++;
    anomaly(source, ANOMALY_LIMIT_EXCEEDED, "The limit %s was reached, so %s.", limit_names[limit],
            consequence);
}
