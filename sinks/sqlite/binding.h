/* Binds values to a statement's parameters, in the forms that history stores. Each is copied. */
#pragma once

#include <sqlite3.h>

#include "parsers/nlri/nlri.h"
#include "support/buffer.h"

/* Empty text is NULL, as events leave it out. So are no address and the time 0. */
void bind_text(sqlite3_stmt *insert, int at, const char *text);
void bind_number(sqlite3_stmt *insert, int at, bool present, uint64_t value);
void bind_bytes(sqlite3_stmt *insert, int at, struct cursor bytes);
void bind_time(sqlite3_stmt *insert, int at, int64_t wall_us);
void bind_address(sqlite3_stmt *insert, int at, struct address address);
void bind_rd(sqlite3_stmt *insert, int at, bool present, uint64_t rd);
/* Empties `json`. */
void bind_json(sqlite3_stmt *insert, int at, struct buffer *json);

#define NLRI_COLUMNS "prefix, path_id, rd, route_type, labels, nlri"
#define NLRI_VALUES "?, ?, ?, ?, ?, ?"

/* Those columns, from `at` on. `scratch` is empty, and stays so. */
void bind_nlri(sqlite3_stmt *insert, int at, const struct family_class *class,
               const struct nlri *nlri, struct buffer *scratch);
