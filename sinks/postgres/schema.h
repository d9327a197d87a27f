/* Keeps the database in shape: migrations and retention. */
#pragma once

#include "sinks/postgres/connection.h"
#include "sinks/postgres/postgres.h"

/* Safe beside other collectors. Sets `*fatal` for a database that this release cannot use. */
bool pg_migrate(struct pg *pg, bool *fatal, struct error *error);
/* Removes a bounded amount of what has expired, and sets `*more` if some may be left. */
bool pg_expire(struct pg *pg, const struct postgres_options *options, bool *more,
               struct error *error);
