/* `ribtide migrate`, for a collector whose own PostgreSQL role may not change the schema. */
#pragma once

#include "collector/cli/arguments.h"

int run_migrate(struct arguments *arguments);
