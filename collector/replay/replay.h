/* Plays raw feeds and packet captures through the tracker. */
#pragma once

#include "collector/config/config.h"

/* A file of "-" is standard input. Reports its own failures, and returns whether there was none. */
bool replay_run(const struct config *config, const struct text_list *files);
