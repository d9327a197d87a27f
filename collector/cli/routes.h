/* `ribtide routes`, `changes` and `diff`. */
#pragma once

#include "collector/cli/arguments.h"

extern const struct command routes_command, changes_command, diff_command;
