/* Whether the database is fit for this release and this role, and migrations to make it so. */
#pragma once

#include "sinks/postgres/connection.h"

/* `*version` is 0 for an empty database. Sets `*fatal` for one that this release cannot use. */
bool pg_check_schema(struct pg *pg, unsigned *version, bool *fatal, struct error *error);

/* These two set `*denied` if the role is at fault. Migrating is safe beside other collectors. */
bool pg_migrate(struct pg *pg, unsigned version, bool *denied, struct error *error);
/* Checks now for every right that some later event would need. */
bool pg_check_rights(struct pg *pg, bool route_events, bool *denied, struct error *error);
