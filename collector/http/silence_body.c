#include "collector/http/silence_body.h"

#include "collector/report/names.h"
#include "support/clock.h"
#include "support/memory.h"
#include "support/quantity.h"
#include "support/random.h"

/* A silence that nobody remembers must end some day. */
#define LONGEST (SECOND * 86400 * 366)

/* Absent and null mean the same. */
static void drop_nulls(json_t *members)
{
    for (void *at = json_object_iter(members), *next; at; at = next) {
        next = json_object_iter_next(members, at);
        if (json_is_null(json_object_iter_value(at)))
            json_object_del(members, json_object_iter_key(at));
    }
}

static void set_time(json_t *members, const char *key, int64_t wall_us)
{
    char text[TIME_TEXT_SIZE];

    set_text(members, key, time_format(wall_us, text));
}

/* Leaves `*wall_us` as it is if the field is absent. */
static bool read_time(const json_t *members, const char *key, int64_t *wall_us, struct error *error)
{
    return !json_object_get(members, key) || time_parse(field_text(members, key), wall_us) ||
           error_set(error, "field '%s' must be an RFC 3339 time such as 2026-01-31T23:00:00Z",
                     key);
}

static bool read_duration(const json_t *duration, int64_t *duration_us, struct error *error)
{
    double value = json_number_value(duration) * SECOND;

    if (json_is_string(duration) &&
        !quantity_parse(SETTING_DURATION, json_string_value(duration), &value, error))
        return error_set(error, "field 'duration': %s", error->message);
    if (value < 1 || value > (double)LONGEST)
        return error_set(error, "field 'duration' must be more than 0 and at most 366d");
    *duration_us = (int64_t)value;
    return true;
}

static bool settle_times(json_t *members, int64_t now_us, struct error *error)
{
    const json_t *duration = json_object_get(members, "duration");
    int64_t starts_us = now_us, ends_us = 0, duration_us = 0;

    if (!duration == !json_object_get(members, "ends_at"))
        return error_set(error, "give either the field 'ends_at' or the field 'duration'");
    if (!read_time(members, "starts_at", &starts_us, error) ||
        !read_time(members, "ends_at", &ends_us, error) ||
        (duration && !read_duration(duration, &duration_us, error)))
        return false;
    ends_us = duration ? starts_us + duration_us : ends_us;
    if (ends_us <= now_us || ends_us > now_us + LONGEST)
        return error_set(error, "field '%s' must have the silence end within the next 366 days",
                         duration ? "duration" : "ends_at");
    json_object_del(members, "duration");
    set_time(members, "created_at", now_us);
    set_time(members, "starts_at", starts_us);
    set_time(members, "ends_at", ends_us);
    return true;
}

/* A misspelt name would silence nothing, and nobody would notice before the page. */
static bool check_name(const json_t *members, struct error *error)
{
    static const char *const names[] = {ALERTS(AS_NAME) OWN_ALERT_NAMES};

    if (!json_object_get(members, "name"))
        return true;
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (field_is(members, "name", names[i]))
            return true;
    error_set(error, "field 'name' must be one of %s", names[0]);
    for (size_t i = 1; i < COUNT_OF(names); i++)
        error_set(error, "%s, %s", error->message, names[i]);
    return false;
}

static bool complete(json_t *members, int64_t now_us, struct error *error)
{
    char id[ROUTER_ID_SIZE];

    drop_nulls(members);
    if (json_object_get(members, "silence_id") || json_object_get(members, "created_at"))
        return error_set(error,
                         "the fields 'silence_id' and 'created_at' are the collector's to set");
    set_text(members, "silence_id", router_id_format(random_u64() | 1, id));
    return check_name(members, error) && settle_times(members, now_us, error);
}

bool silence_from_body(struct cursor body, int64_t now_us, struct silence *silence,
                       struct error *error)
{
    json_error_t fault;
    json_t *members = json_loadb(body.length ? (const char *)body.data : "", body.length,
                                 JSON_REJECT_DUPLICATES, &fault);
    bool valid = json_is_object(members)
                     ? complete(members, now_us, error) && silence_read(members, silence, error)
                     : error_set(error, "the body must be one JSON object%s%s", members ? "" : ": ",
                                 members ? "" : fault.text);

    json_decref(members);
    return valid;
}
