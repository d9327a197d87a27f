/* `ribtide serve` and `ribtide demo`. */
#pragma once

#include "collector/cli/arguments.h"

/* Loads and checks a configuration, and fills in what `serve` derives. NULL on a mistake. */
struct config *serve_load_config(const struct config_request *request, struct error *error);

/* Runs until a signal or a failure, and returns the exit status. `demo` adds simulated routers. */
int serve(const struct config_request *request, bool demo);

int run_serve(struct arguments *arguments);
int run_demo(struct arguments *arguments);
