/* `ribtide status`: a running collector's alerts, silences, windows and peers. */
#pragma once

#include "collector/cli/arguments.h"

extern const struct command status_command;
