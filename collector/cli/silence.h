/* `ribtide silence`: adds, lists and ends silences. */
#pragma once

#include "collector/cli/arguments.h"

extern const struct command silence_command;
