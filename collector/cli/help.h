/* --help, written from the commands and the settings themselves. */
#pragma once

#include "collector/cli/arguments.h"

/* `commands` ends with NULL. */
void help_print_overview(const struct command *const *commands, FILE *out);
void help_print_command(const struct command *command, FILE *out);
