/* `ribtide windows`: the list of windows, one window, or its routes. */
#pragma once

#include "collector/cli/arguments.h"

extern const struct command windows_command;
