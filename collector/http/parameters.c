/* Each parameter has a row in `rules` with its name and the type of its value. Reading a value also
 * rewrites it as events would write it, so that filters can compare plain text, in memory and in
 * SQL alike. */
#include "collector/http/parameters.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "collector/http/answer_window.h"
#include "collector/inspect/attribute_filter.h"
#include "collector/report/names.h"
#include "collector/roas/roas.h"
#include "sinks/event/event.h"
#include "support/clock.h"
#include "support/text.h"

struct rule;

struct value_type {
    const char *expected; /* for the error; NULL where the rule says it */
    bool (*read)(const struct rule *, struct parameter_value *);
};

struct rule {
    const char *name;
    const struct value_type *type;
    const char *const *choices;
    uint64_t minimum, maximum;
};

static bool read_text(const struct rule *rule, struct parameter_value *value)
{
    (void)rule;
    return text_is_utf8(value->text);
}

static bool read_number(const struct rule *rule, struct parameter_value *value)
{
    if (value->text[strspn(value->text, "0123456789")])
        return false;
    errno = 0;
    value->number = strtoull(value->text, NULL, 10);
    bool overflowed = errno == ERANGE;
    snprintf(value->text, sizeof value->text, "%llu", (unsigned long long)value->number);
    return !overflowed && value->number >= rule->minimum && value->number <= rule->maximum;
}

static bool read_choice(const struct rule *rule, struct parameter_value *value)
{
    for (value->number = 0; rule->choices[value->number]; value->number++)
        if (strcmp(rule->choices[value->number], value->text) == 0)
            return true;
    return false;
}

static bool read_address(const struct rule *rule, struct parameter_value *value)
{
    struct address address;

    (void)rule;
    return address_parse(value->text, &address) && address_format(&address, value->text);
}

static bool read_prefix(const struct rule *rule, struct parameter_value *value)
{
    struct prefix prefix;

    (void)rule;
    return prefix_parse(value->text, &prefix);
}

static bool read_community(const struct rule *rule, struct parameter_value *value)
{
    struct community community;

    (void)rule;
    return community_parse(value->text, &community);
}

static bool read_rd(const struct rule *rule, struct parameter_value *value)
{
    (void)rule;
    return rd_parse(value->text, &value->number) && rd_format(value->number, value->text);
}

static bool read_time(const struct rule *rule, struct parameter_value *value)
{
    int64_t wall_us;

    (void)rule;
    if (!time_parse(value->text, &wall_us))
        return false;
    value->number = (uint64_t)time_clamp(wall_us);
    return time_format(wall_us, value->text);
}

static bool read_key(const struct rule *rule, struct parameter_value *value)
{
    (void)rule;
    return !value->text[strspn(value->text, "0123456789abcdefpwTZ-:._")];
}

/* "TIME_ID", with the time just as time_format() writes it */
static bool read_record_key(const struct rule *rule, struct parameter_value *value)
{
    struct parameter_value time = {0};

    memcpy(time.text, value->text, TIME_TEXT_SIZE - 1);
    return read_key(rule, value) && value->text[TIME_TEXT_SIZE - 1] == '_' &&
           read_time(rule, &time) && strncmp(time.text, value->text, TIME_TEXT_SIZE - 1) == 0;
}

static const struct value_type text_type = {"UTF-8 text of 1 to 255 bytes", read_text},
                               number_type = {NULL, read_number}, choice_type = {NULL, read_choice},
                               address_type = {"an IPv4 or IPv6 address", read_address},
                               prefix_type = {"a prefix such as 10.1.0.0/16, or an address",
                                              read_prefix},
                               community_type = {"a community such as 64500:1, 64500:1:2, "
                                                 "rt:64500:1 or no-export",
                                                 read_community},
                               rd_type = {"a route distinguisher such as 64500:2", read_rd},
                               time_type = {"an RFC 3339 time such as 2026-01-31T23:00:00Z",
                                            read_time},
                               key_type = {"the 'next' of an earlier page", read_key},
                               record_key_type = {"the 'next' of an earlier page", read_record_key};

#define ONE_OF(...)                                        \
    .type = &choice_type, .choices = (const char *const[]) \
    {                                                      \
        __VA_ARGS__, NULL                                  \
    }

static const struct rule rules[PARAMETER_COUNT] = {
    [BY_ROUTER] = {"router", .type = &address_type},
    [BY_ROUTER_NAME] = {"router_name", .type = &text_type},
    [BY_ROUTER_ID] = {"router_id", .type = &text_type},
    [BY_CONNECTION] = {"connection_id", .type = &text_type},
    [BY_SOURCE] = {"source", ONE_OF("bmp", "wire")},
    [BY_PEER] = {"peer", .type = &address_type},
    [BY_PEER_ASN] = {"peer_asn", .type = &number_type, .maximum = UINT32_MAX},
    [BY_PEER_RD] = {"peer_rd", .type = &rd_type},
    [BY_PEER_ID] = {"peer_id", .type = &text_type},
    [BY_PEER_BGP_ID] = {"peer_bgp_id", .type = &address_type},
    [BY_AFI] = {"afi", .type = &number_type, .maximum = UINT16_MAX},
    [BY_SAFI] = {"safi", .type = &number_type, .maximum = UINT8_MAX},
    [BY_KIND] = {"kind", .type = &choice_type, .choices = window_kind_names},
    [BY_DIRECTION] = {"direction", ONE_OF("in", "out")},
    [BY_OUTCOME] = {"outcome", .type = &choice_type, .choices = outcome_names},
    [BY_ACCURACY] = {"accuracy", .type = &choice_type, .choices = accuracy_names},
    [BY_STALLED] = {"stalled", ONE_OF("false", "true")},
    [BY_NAME] = {"name", .type = &text_type},
    [BY_SEVERITY] = {"severity", ONE_OF("critical", "warning")},
    [BY_WINDOW] = {"window_id", .type = &text_type},
    [BY_CODE] = {"code", .type = &text_type},
    [BY_PEER_STATE] = {"state", ONE_OF("up", "down", "lost")},
    [BY_ROUTER_STATE] = {"state", ONE_OF("up", "gone")},
    [BY_MIRRORING] = {"mirroring", ONE_OF("full", "refresh_only", "none")},
    [BY_WORDS] = {"q", .type = &text_type},
    [BY_WINDOW_STATE] = {"state", ONE_OF("open", "ended")},
    [BY_ALERT_STATE] = {"state", ONE_OF("firing", "resolved")},
    [BY_SINCE] = {"since", .type = &time_type},
    [BY_UNTIL] = {"until", .type = &time_type},
    [WITH_GONE] = {"with_gone", ONE_OF("false", "true")},
    [BY_PREFIX] = {"prefix", .type = &prefix_type},
    [BY_MATCH] = {"match", ONE_OF("exact", "longest", "more-specific",
                                  "less-specific")}, /* enum route_match */
    [BY_VIEW] = {"view", .type = &choice_type, .choices = view_names},
    [BY_RD] = {"rd", .type = &rd_type},
    [BY_ROUTE_SET] = {"set", .type = &choice_type, .choices = route_set_names},
    [BY_GROUPED_SET] = {"set", ONE_OF("changed", "removed", "added")},
    [BY_GROUP] = {"group", .type = &text_type},
    [BY_ROUTE_TYPE] = {"route_type", .type = &number_type, .maximum = UINT16_MAX},
    [BY_VRF] = {"vrf", .type = &text_type},
    [BY_ORIGIN_ASN] = {"origin_asn", .type = &number_type, .maximum = UINT32_MAX},
    [BY_PATH_ASN] = {"path_asn", .type = &number_type, .maximum = UINT32_MAX},
    [BY_COMMUNITY] = {"community", .type = &community_type},
    [BY_NEXT_HOP] = {"next_hop", .type = &address_type},
    [BY_REJECTED] = {"rejected", ONE_OF("false", "true")},
    [BY_VALIDITY] = {"rpki", .type = &choice_type, .choices = validity_names},
    [BY_CHANGE] = {"change", ONE_OF("added", "changed", "removed")},
    [AT_TIME] = {"at", .type = &time_type},
    [FROM_TIME] = {"from", .type = &time_type},
    [TO_TIME] = {"to", .type = &time_type},
    [RANKED_BY] = {"by", ONE_OF("prefix", "peer")},
    [PAGE_LIMIT] = {"limit", .type = &number_type, .minimum = 1, .maximum = LARGE_PAGE_MAXIMUM},
    [PAGE_FORMAT] = {"format", ONE_OF("json", "csv")},
    [PAGE_ROUTE_FORMAT] = {"format", ONE_OF("json", "csv", "mrt")},
    [PAGE_AFTER_KEY] = {"cursor", .type = &key_type},
    [PAGE_AFTER_RECORD] = {"cursor", .type = &record_key_type},
    [PAGE_OFFSET] = {"cursor", .type = &number_type, .maximum = UINT32_MAX},
};

static bool refuse_value(const struct rule *rule, struct error *error)
{
    struct buffer expected = {0};

    if (rule->type->expected)
        buffer_put_text(&expected, rule->type->expected);
    else if (!rule->choices)
        buffer_format(&expected, "a number from %llu to %llu", (unsigned long long)rule->minimum,
                      (unsigned long long)rule->maximum);
    for (size_t i = 0; rule->choices && rule->choices[i]; i++)
        buffer_format(&expected, "%s%s", i ? ", " : "one of ", rule->choices[i]);
    error_set(error, "parameter '%s' must be %s", rule->name, buffer_text(&expected));
    buffer_free(&expected);
    return false;
}

static bool refuse_name(uint64_t allowed, const char *name, struct error *error)
{
    struct buffer known = {0};

    for (size_t i = 0; i < PARAMETER_COUNT; i++)
        if (allowed & PARAMETER(i))
            buffer_format(&known, "%s%s", known.length ? ", " : "", rules[i].name);
    error_set(error, "unknown parameter '%.64s'; this path takes %s", name,
              known.length ? buffer_text(&known) : "none");
    buffer_free(&known);
    return false;
}

static bool read_value(const struct rule *rule, const char *text, size_t length,
                       struct parameter_value *value, struct error *error)
{
    if (value->given)
        return error_set(error, "parameter '%s' is given twice", rule->name);
    if (!length || length >= sizeof value->text || memchr(text, '\0', length))
        return refuse_value(rule, error);
    memcpy(value->text, text, length);
    value->given = true;
    return rule->type->read(rule, value) || refuse_value(rule, error);
}

bool parameters_add(struct parameters *parameters, const char *name, const char *text,
                    size_t length, struct error *error)
{
    for (size_t i = 0; i < PARAMETER_COUNT; i++)
        if ((parameters->allowed & PARAMETER(i)) && strcmp(name, rules[i].name) == 0)
            return read_value(&rules[i], text, length, &parameters->of[i], error);
    return refuse_name(parameters->allowed, name, error);
}

bool parameters_want_csv(const struct parameters *parameters)
{
    return parameter_is(parameters, PAGE_FORMAT, "csv") ||
           parameter_is(parameters, PAGE_ROUTE_FORMAT, "csv");
}

bool parameters_finish(struct parameters *parameters, struct error *error)
{
    struct parameter_value *limit = &parameters->of[PAGE_LIMIT];
    const char *since = parameter_text(parameters, BY_SINCE);
    const char *until = parameter_text(parameters, BY_UNTIL);
    bool csv = parameters_want_csv(parameters);

    if (!limit->given)
        limit->number = csv ? LARGE_PAGE_MAXIMUM : PAGE_DEFAULT;
    /* A page by offset passes over all before it, so a whole table needs large ones. */
    if (!csv && !(parameters->allowed & PARAMETER(PAGE_OFFSET)) && limit->number > PAGE_MAXIMUM)
        return error_set(error, "parameter 'limit' may pass %d only with format=csv", PAGE_MAXIMUM);
    if (since && until && strcmp(since, until) > 0)
        return error_set(error, "parameter 'since' is later than 'until'");
    return true;
}

void parameter_set(struct parameters *parameters, enum parameter parameter, const char *text)
{
    parameters->of[parameter].given = true;
    snprintf(parameters->of[parameter].text, PARAMETER_SIZE, "%s", text);
}

const char *parameter_name(enum parameter parameter)
{
    return rules[parameter].name;
}

bool parameter_is_number(enum parameter parameter)
{
    return rules[parameter].type == &number_type;
}

const char *parameter_text(const struct parameters *parameters, enum parameter parameter)
{
    return parameters->of[parameter].given ? parameters->of[parameter].text : NULL;
}

bool parameter_is(const struct parameters *parameters, enum parameter parameter, const char *text)
{
    return strcmp(parameters->of[parameter].text, text) == 0;
}

static const char *field_of(const struct item *item, const char *name, struct buffer *scratch)
{
    scratch->length = 0;
    item_put_field(item, name, scratch);
    return buffer_text(scratch);
}

static bool has_words(const struct item *item, const char *words, struct buffer *scratch)
{
    const char *asn = field_of(item, "peer_asn", scratch);

    return strcasestr(item_text(item, "router_name"), words) ||
           strcasestr(item_text(item, "router"), words) ||
           strcasestr(item_text(item, "peer_description"), words) ||
           strcasestr(item_text(item, "peer_vrf"), words) ||
           strcasestr(item_text(item, "peer"), words) || strstr(asn, words) ||
           (*asn && strncasecmp(words, "as", 2) == 0 && strcmp(words + 2, asn) == 0);
}

bool parameters_match(const struct item *item, const void *parameters)
{
    const char *words = parameter_text(parameters, BY_WORDS);
    struct buffer scratch = {0};
    bool matches = !words || has_words(item, words, &scratch);

    for (enum parameter i = 0; matches && i < FIELD_FILTER_COUNT; i++) {
        if (i == BY_STALLED && parameter_is(parameters, i, "false"))
            matches = !item_flag(item, "stalled");
        else if (parameter_text(parameters, i))
            matches = parameter_is(parameters, i, field_of(item, rules[i].name, &scratch));
    }
    buffer_free(&scratch);
    return matches;
}
