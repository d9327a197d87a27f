#include "support/quantity.h"

#include <math.h>
#include <stdlib.h>
#include <strings.h>

#define EXACT_LIMIT 0x1p53

struct unit {
    const char *suffix;
    double size;
};

/* The units that are written come first, largest first. */
static const struct unit plain_units[] = {{"", 1}, {0}};
static const struct unit share_units[] = {{"", 1}, {"%", 0.01}, {0}};
static const struct unit time_units[] = {
    {"d", 86400e6}, {"h", 3600e6}, {"m", 60e6}, {"s", 1e6}, {"ms", 1e3},
    {"us", 1},      {"min", 60e6}, {"", 1e6},   {0},
};
static const struct unit byte_units[] = {
    {"T", 0x1p40},   {"G", 0x1p30},   {"M", 0x1p20},   {"K", 0x1p10},   {"", 1},
    {"TiB", 0x1p40}, {"GiB", 0x1p30}, {"MiB", 0x1p20}, {"KiB", 0x1p10}, {"B", 1},
    {"TB", 0x1p40},  {"GB", 0x1p30},  {"MB", 0x1p20},  {"KB", 0x1p10},  {0},
};

static const struct {
    const struct unit *units;
    const char *description;
} kinds[] = {
    [SETTING_NUMBER] = {plain_units, "a whole number"},
    [SETTING_BYTES] = {byte_units, "a size, such as 65536, 512M or 10G"},
    [SETTING_DURATION] = {time_units, "a duration, such as 60, 0.5, 5m, 1m30s, 2h or 30d"},
    [SETTING_SHARE] = {share_units, "a share, such as 0.5 or 50%"},
};

static const struct unit *find_unit(const struct unit *units, const char *suffix, size_t length)
{
    for (; units->suffix; units++)
        if (strlen(units->suffix) == length && strncasecmp(suffix, units->suffix, length) == 0)
            return units;
    return NULL;
}

/* Reads one number and its unit, and moves past them. NULL if there is no such thing. */
static const struct unit *read_term(enum setting_type type, const char **text, double *number)
{
    /* strtod() alone would take signs, exponents, hex and "nan" as well. */
    size_t digits = strspn(*text, type == SETTING_NUMBER ? "0123456789" : "0123456789.");
    char *suffix;

    *number = strtod(*text, &suffix);
    if (!digits || suffix != *text + digits)
        return NULL;
    suffix += strspn(suffix, " ");
    size_t length = strcspn(suffix, "0123456789. ");
    *text = suffix + length + strspn(suffix + length, " ");
    return find_unit(kinds[type].units, suffix, length);
}

/* A duration may have several terms, as in "1h30m". Then each needs a unit, smaller than the last:
 * "1h30" could mean minutes or seconds. */
static bool add_terms(enum setting_type type, const char *text, double *sum)
{
    const struct unit *unit, *last = NULL;
    double number;

    for (*sum = 0; (unit = read_term(type, &text, &number)); last = unit) {
        if (last && (type != SETTING_DURATION || !*last->suffix || !*unit->suffix ||
                     unit->size >= last->size))
            return false;
        *sum += number * unit->size;
        if (!*text)
            return true;
    }
    return false;
}

bool quantity_parse(enum setting_type type, const char *text, double *value, struct error *error)
{
    if (!add_terms(type, text, value))
        return error_set(error, "'%.80s' is not %s", text, kinds[type].description);
    *value = type == SETTING_SHARE ? *value : round(*value);
    if (type == SETTING_SHARE && *value > 1)
        return error_set(error, "'%.80s' is more than the whole: write 0.5 or 50%% for half", text);
    if (*value >= EXACT_LIMIT)
        return error_set(error, "'%.80s' is too large", text);
    return true;
}

void quantity_format(enum setting_type type, double value, struct buffer *out)
{
    for (const struct unit *unit = kinds[type].units; value >= 1 && unit->suffix; unit++)
        if (fmod(value, unit->size) == 0) {
            buffer_format(out, "%.0f%s", value / unit->size, unit->suffix);
            return;
        }
    buffer_format(out, "%.15g", value);
}
