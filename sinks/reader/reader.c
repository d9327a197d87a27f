#include "sinks/reader/reader.h"

#include <stdlib.h>

#include "sinks/reader/select.h"
#include "sinks/sqlite/sqlite.h"
#include "support/files.h"
#include "support/memory.h"

struct history_reader {
    char *uri, *path; /* one of the two */
    /* A query borrows this connection, or opens its own, so none waits for another. */
    _Atomic(struct pg *) idle;
};

struct history_reader *history_reader_open(const char *postgres_uri, const char *sqlite_directory)
{
    if (!postgres_uri && !sqlite_directory)
        return NULL;

    struct history_reader *reader = must_calloc(1, sizeof *reader);
    if (postgres_uri)
        reader->uri = must_strdup(postgres_uri);
    else
        reader->path = path_in(sqlite_directory, HISTORY_FILE);
    return reader;
}

static void replace_idle(struct history_reader *reader, struct pg *pg)
{
    struct pg *old = atomic_exchange(&reader->idle, pg);

    if (old)
        pg_close(old);
    free(old);
}

void history_reader_close(struct history_reader *reader)
{
    if (!reader)
        return;
    replace_idle(reader, NULL);
    free(reader->uri);
    free(reader->path);
    free(reader);
}

const char *history_reader_kind(const struct history_reader *reader)
{
    return reader->uri ? "postgres" : "sqlite";
}

enum select_result history_select(struct history_reader *reader, const struct select *select,
                                  struct buffer *lines, struct error *error)
{
    if (!reader->uri)
        return select_from_sqlite(reader->path, select, lines, error);

    struct pg *pg = atomic_exchange(&reader->idle, NULL);
    if (!pg)
        pg = must_calloc(1, sizeof *pg);
    enum select_result result = select_from_postgres(pg, reader->uri, select, lines, error);
    replace_idle(reader, pg);
    return result;
}
