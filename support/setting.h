/* Describes one configuration key. Each module lists its keys beside the options they fill;
 * collector/config/ turns the lists into the file reader, the flags, the defaults and the help. */
#pragma once

#include <stddef.h>

#include "support/error.h"

enum setting_type {
    SETTING_BOOL,     /* bool */
    SETTING_NUMBER,   /* uint64_t */
    SETTING_BYTES,    /* uint64_t, from "512M" */
    SETTING_DURATION, /* int64_t microseconds, from "60", "0.5", "5m", "2h" or "30d" */
    SETTING_SHARE,    /* double, 0 to 1, from "0.5" or "50%" */
    SETTING_TEXT,     /* char *, NULL if unset */
    SETTING_SECRET,   /* char *; also from "env:NAME" or "file:PATH", and never shown */
    SETTING_CHOICE,   /* unsigned: the index in `choices` */
    SETTING_SET,      /* unsigned: a bit per index in `choices`, from a comma list or "all" */
    SETTING_LIST,     /* struct text_list: the key may repeat, and commas or spaces divide its
                         items; they may come from "env:" or "file:", but are shown */
    SETTING_PAIRS,    /* struct text_list of "NAME=VALUE", from "KEY.NAME = VALUE" in the file or
                         "--FLAG NAME=VALUE"; values are treated as secrets */
};

/* A size or a duration whose preset is "auto" holds this until the operator gives a value. */
enum { SETTING_AUTO = -1 };
/* A duration that `may_be_off` holds this for "off". */
enum { SETTING_OFF = -2 };

struct text_list {
    char **items;
    size_t count;
};

/* A table of settings ends with a NULL key. */
struct setting {
    const char *key;  /* in the module's section of the file */
    const char *flag; /* without the dashes; NULL if only the file and --set can say it */
    enum setting_type type;
    size_t offset;              /* in the module's options */
    const char *preset;         /* the default, as a user would write it; NULL for zero */
    const char *help;           /* one sentence */
    const char *const *choices; /* ends with NULL */
    double minimum, maximum;    /* of the stored value; a maximum of 0 means none */

    /* The rest is optional. */
    const char *argument; /* what the help calls the value, as "ADDR:PORT" */
    bool may_be_off;
    /* Judges a text, a list's item or a "NAME=VALUE" pair while its line is still known. */
    bool (*check)(const char *text, struct error *error);
};
