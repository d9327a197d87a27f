/* Describes the configuration's keys to other programs. The manual's tables and the example file
 * are written from this. */
#pragma once

#include <stdio.h>

/* Writes a line of JSON for each key: its section, flag, kind, default and help. */
void config_describe_keys(FILE *out);
