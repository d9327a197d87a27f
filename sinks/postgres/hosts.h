/* From a URI to an open connection. */
#pragma once

#include "sinks/postgres/connection.h"

/* Its error quotes nothing of the URI, which may hold a password. */
bool pg_check_uri(const char *uri, struct error *error);
/* The connection speaks UTF-8. Of several hosts it takes only one that accepts writes. */
bool pg_open(struct pg *pg, const char *uri, struct error *error);
/* Fails unless the server accepts writes. */
bool pg_check_primary(struct pg *pg, struct error *error);
