/* `ribtide forget`: removes a gone router. */
#pragma once

#include "collector/cli/arguments.h"

extern const struct command forget_command;
