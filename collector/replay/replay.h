/* Plays raw feeds and packet captures through the tracker. */
#pragma once

#include <stdint.h>

#include "support/setting.h"

struct replay_options {
    char *router;
    int64_t patience_us;
};

extern const struct setting replay_settings[];

struct config;

/* A file of "-" is standard input. Reports its own failures, and returns whether there was none. */
bool replay_run(const struct config *config, const struct text_list *files);
