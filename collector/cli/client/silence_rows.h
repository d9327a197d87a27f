/* How silences are shown. */
#pragma once

#include "collector/cli/client/table.h"

extern const struct column silence_table[];
