/* A typed time is either a span from now, or a day and a time of day with an optional zone. The
 * second kind is first read as "civil" seconds, which count what a wall clock shows as if it were
 * in UTC. Only then is the zone's offset taken off, so a day is a calendar day even where the
 * clocks change. */
#include "collector/cli/client/when.h"

#include <ctype.h>
#include <stdlib.h>
#include <strings.h>
#include <time.h>

#include "support/memory.h"

#define DIGITS "0123456789"
#define LONGEST_SPAN (1000.0 * 365 * DAY * SECOND)

enum { MINUTE = 60, HOUR = 3600, DAY = 86400 };

struct civil_time {
    bool has_date, has_day_word, has_clock, has_offset;
    int64_t day;     /* since 1970, or with a word such as "yesterday" from today */
    int64_t seconds; /* since midnight */
    int64_t fraction_us;
    long offset;      /* east of UTC */
    const char *zone; /* an abbreviation of the local zone, or "" */
};

static void skip_spaces(const char **at)
{
    *at += strspn(*at, " ");
}

static bool take_word(const char **at, const char *word)
{
    size_t length = strlen(word);

    if (strncasecmp(*at, word, length) != 0 || isalpha((unsigned char)(*at)[length]))
        return false;
    *at += length;
    skip_spaces(at);
    return true;
}

static bool take_sign(const char **at, char sign)
{
    if (**at != sign)
        return false;
    ++*at;
    return true;
}

/* In seconds, or 0 if no unit follows. */
static int take_unit(const char **at)
{
    static const struct {
        int seconds;
        const char *names[6];
    } units[] = {{1, {"s", "sec", "secs", "second", "seconds"}},
                 {MINUTE, {"m", "min", "mins", "minute", "minutes"}},
                 {HOUR, {"h", "hr", "hrs", "hour", "hours"}},
                 {DAY, {"d", "day", "days"}},
                 {7 * DAY, {"w", "week", "weeks"}}};

    for (size_t i = 0; i < COUNT_OF(units); i++)
        for (const char *const *name = units[i].names; *name; name++)
            if (take_word(at, *name))
                return units[i].seconds;
    return 0;
}

static bool take_amount(const char **at, double *amount)
{
    size_t digits = strspn(*at, DIGITS ".");
    char *end;

    *amount = 1;
    if (!digits)
        return take_word(at, "a") || take_word(at, "an");
    *amount = strtod(*at, &end);
    if (end != *at + digits)
        return false;
    *at = end;
    skip_spaces(at);
    return true;
}

static bool take_span(const char **at, int64_t *span_us)
{
    const char *start = *at;
    double sum = 0, amount;

    while (take_amount(at, &amount)) {
        int unit = take_unit(at);
        sum += amount * unit * SECOND;
        if (!unit || sum > LONGEST_SPAN)
            return false;
    }
    *span_us = (int64_t)sum;
    return *at != start;
}

bool when_parse_span(const char *text, int64_t *span_us)
{
    return take_span(&text, span_us) && !*text;
}

static bool read_relative(const char *at, struct when_frame frame, int64_t *wall_us)
{
    int64_t span_us = 0;

    if (take_word(&at, "now")) {
        *wall_us = frame.now_us;
        return !*at;
    }
    bool later = take_word(&at, "in") || take_sign(&at, '+');
    bool earlier = !later && take_sign(&at, '-');
    if (!take_span(&at, &span_us))
        return false;
    earlier = earlier || (!later && take_word(&at, "ago"));
    *wall_us = frame.now_us + (later || (frame.ahead && !earlier) ? span_us : -span_us);
    return !*at;
}

/* False only for a date that no calendar has. */
static bool take_day(const char **at, struct civil_time *time)
{
    static const char *const words[] = {"yesterday", "today", "tomorrow"};
    struct tm parts = {0};

    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (take_word(at, words[i])) {
            time->day = (int64_t)i - 1;
            return time->has_day_word = true;
        }
    }
    const char *end = strspn(*at, DIGITS) == 4 ? strptime(*at, "%Y-%m-%d", &parts) : NULL;
    if (!end)
        return true;
    int day_of_month = parts.tm_mday;
    time->has_date = true;
    time->day = timegm(&parts) / DAY;
    *at = end + (toupper((unsigned char)*end) == 'T' && isdigit((unsigned char)end[1]));
    skip_spaces(at);
    return parts.tm_mday == day_of_month;
}

static void take_clock(const char **at, struct civil_time *time)
{
    struct tm parts = {0};
    const char *end = strptime(*at, "%H:%M", &parts);

    if (!end)
        return;
    const char *after_seconds = strptime(end, ":%S", &parts);
    end = after_seconds ? after_seconds : end;
    if (after_seconds && *end == '.')
        for (int64_t unit = SECOND / 10; isdigit((unsigned char)*++end); unit /= 10)
            time->fraction_us += (*end - '0') * unit;
    time->has_clock = true;
    time->seconds = parts.tm_hour * HOUR + parts.tm_min * MINUTE + parts.tm_sec;
    *at = end;
    skip_spaces(at);
}

static bool read_zone(const char *at, struct civil_time *time)
{
    struct tm parts = {0};
    const char *end = strptime(at, "%z", &parts);

    time->has_offset = (end && !*end) || strcasecmp(at, "UTC") == 0 || strcasecmp(at, "Z") == 0;
    time->offset = parts.tm_gmtoff;
    time->zone = time->has_offset ? "" : at;
    return !*time->zone || isupper((unsigned char)*time->zone);
}

static bool read_civil(const char *at, struct civil_time *time)
{
    if (!take_day(&at, time))
        return false;
    take_clock(&at, time);
    return (time->has_date || time->has_day_word || time->has_clock) && read_zone(at, time);
}

static struct tm local_parts(time_t seconds)
{
    struct tm parts = {.tm_zone = ""};

    tzset();
    localtime_r(&seconds, &parts);
    return parts;
}

static int64_t civil_seconds(const struct civil_time *time, struct when_frame frame)
{
    bool ends_period = frame.start_us && !time->has_day_word;
    int64_t base = (ends_period ? frame.start_us : frame.now_us) / SECOND;

    if (time->has_date)
        return time->day * DAY + time->seconds;
    base += time->has_offset ? time->offset : local_parts(base).tm_gmtoff;
    int64_t civil = (base / DAY + time->day) * DAY + time->seconds;
    if (time->has_day_word)
        return civil;
    if (ends_period || frame.ahead)
        return civil > base ? civil : civil + DAY;
    return civil > base ? civil - DAY : civil;
}

/* Tries the offsets of a day before and a day after, and returns how many of them fit. */
static int find_local(int64_t civil, const char *zone, int64_t *seconds)
{
    long offsets[] = {local_parts(civil - DAY).tm_gmtoff, local_parts(civil + DAY).tm_gmtoff};
    int fitting = 0;

    for (int i = offsets[0] == offsets[1]; i < 2; i++) {
        struct tm parts = local_parts(civil - offsets[i]);
        if (parts.tm_gmtoff == offsets[i] && (!*zone || strcmp(zone, parts.tm_zone) == 0)) {
            *seconds = civil - offsets[i];
            fitting++;
        }
    }
    return fitting;
}

static bool place_in_zone(const char *text, const struct civil_time *time, int64_t civil,
                          int64_t *wall_us, struct error *error)
{
    int64_t seconds = civil - time->offset;
    int fitting = time->has_offset ? 1 : find_local(civil, time->zone, &seconds);

    *wall_us = seconds * SECOND + time->fraction_us;
    if (fitting > 1)
        return error_set(error, "'%.80s' comes twice, since the clocks go back: add %s or %s", text,
                         local_parts(civil - DAY).tm_zone, local_parts(civil + DAY).tm_zone);
    if (!fitting && *time->zone)
        return error_set(error,
                         "'%.80s' is not a local time: for another zone, give UTC or an "
                         "offset such as +01:00",
                         text);
    return fitting || error_set(error, "'%.80s' does not exist, since the clocks skip it", text);
}

static bool refuse(const char *text, struct when_frame frame, struct error *error)
{
    return error_set(
        error, "'%.80s' is not a time such as %s, 90m, 03:00 or '2026-01-31 03:00'", text,
        frame.ahead ? "'in 2 hours', 'tomorrow 06:00'" : "'2 hours ago', 'yesterday 22:00'");
}

bool when_parse(const char *text, struct when_frame frame, int64_t *wall_us, struct error *error)
{
    struct civil_time time = {0};

    skip_spaces(&text);
    if (!read_relative(text, frame, wall_us)) {
        if (!read_civil(text, &time))
            return refuse(text, frame, error);
        if (!place_in_zone(text, &time, civil_seconds(&time, frame), wall_us, error))
            return false;
    }
    return *wall_us == time_clamp(*wall_us) ||
           error_set(error, "'%.80s' is not within the years 1970 to 9999", text);
}

struct phrase when_format(int64_t wall_us)
{
    struct tm parts = local_parts(wall_us / SECOND);
    struct phrase phrase = {""};

    strftime(phrase.text, sizeof phrase.text, "%F %T %Z", &parts);
    return phrase;
}

struct phrase when_field(const json_t *object, const char *key)
{
    int64_t wall_us;

    return time_parse(field_text(object, key), &wall_us) ? when_format(wall_us)
                                                         : (struct phrase){""};
}
