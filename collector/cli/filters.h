/* Turns a command's flags into the API's parameters. */
#pragma once

#include "collector/cli/remote.h"

#define PAST_TIMES_HELP                                                                      \
    "A WHEN is like '2 hours ago', 90m, 03:00, 'yesterday 22:00' or '2026-01-31 03:00', in " \
    "local\n"                                                                                \
    "time, or RFC 3339. Give a token as env:NAME or file:PATH."

/* The filters that several commands have. */
extern const struct flag peer_flags[], session_flags[], family_flags[], period_flags[];

/* Sets a text in `filters` for each flag with a `field` that was given. Names are looked up last,
 * so that a mistake in the flags shows without a collector. */
bool filters_read(struct client *client, const struct arguments *arguments, json_t *filters);

/* Prints the list with the filters and in the form that the flags ask for. */
bool filters_list(struct client *client, const struct arguments *arguments, struct listing listing);
