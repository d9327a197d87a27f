/* Ends the rows that are stored as open and no longer are, as after a restore from a copy. */
#pragma once

#include "sinks/sink.h"
#include "sinks/sqlite/database.h"

bool stale_rows_close(struct history_file *file, const struct open_items *open,
                      struct error *error);
