/* On a full disk SQLite is stuck: a deletion needs room in the write-ahead log, and the log cannot
 * start afresh until it is copied into a file that cannot grow. Each call here tries the next way
 * out, from the one that costs nothing to the one that costs a table:
 *
 * 1. Delete the reserve (reserve.h).
 * 2. If the log can be copied, and so used again, take smaller steps.
 * 3. Borrow the blocks of pages that the log has outdated, and use them to drop an index or to
 * empty a table. Either writes a thousandth of what it frees, and what it frees becomes holes. */
#include "sinks/sqlite/full_disk.h"

#include "sinks/sqlite/log_locks.h"
#include "sinks/sqlite/reserve.h"
#include "sinks/sqlite/usage.h"
#include "support/log.h"

enum { MOST_HALVINGS = 5, NO_ROOM_BYTES = 1 << 20 };

/* It is a twentieth of the statistics that earlier releases stored, and only speeds up queries. */
static bool drop_spare_index(struct history_file *file, struct error *error)
{
    int64_t worthwhile = 0;

    history_file_query(file, "SELECT 1 FROM sqlite_schema WHERE name = 'statistics_peer'", NULL,
                       &worthwhile, error);
    if (!worthwhile || !log_write(file, "DROP INDEX statistics_peer", error))
        return false;
    log_warning("sqlite: the disk is full, so the index statistics_peer is dropped; queries of one "
                "peer's older statistics will be slower");
    return true;
}

static bool empty_a_table(struct space *space, struct error *error)
{
    for (const struct row_kind *kind = row_kinds; kind < row_kinds + ROW_KIND_COUNT; kind++) {
        int64_t removed = 0;

        /* Each commit tries to copy the log, which takes back what was borrowed. */
        if (!holes_punch_outdated(&space->holes, space->file, error))
            return false;
        old_rows_remove_all(space->file, kind, &removed, error);
        usage_note_dropped(kind, removed, &space->limits);
        if (removed)
            return true;
    }
    return false;
}

/* Pages that are free already may be all that it takes. */
static bool free_much(struct space *space, struct error *error)
{
    struct holes *holes = &space->holes;
    struct history_file *file = space->file;
    int64_t holes_before = holes->pages;

    if (!holes_punch_free(holes, file, error))
        return false;
    if (holes->pages > holes_before)
        return true;
    return limits_press(&space->limits, &space->sizes, false) &&
           holes_punch_outdated(holes, file, error) &&
           (drop_spare_index(file, error) || empty_a_table(space, error)) &&
           holes_punch_free(holes, file, error);
}

bool full_disk_get_past(struct space *space, struct error *error)
{
    struct error unused;

    if (reserve_release(space->file->data_dir))
        return true;

    enum log_copy copy = log_copy(space->file, &unused);
    if (copy == LOG_COPIED && space->halvings < MOST_HALVINGS) {
        space->halvings++;
        return true;
    }
    /* It must be this disk that is full, and not that of SQLite's temporary files. */
    sizes_measure_disk(space->file->paths[PART_MAIN], &space->sizes);
    return copy != LOG_IN_USE && space->sizes.disk_free < NO_ROOM_BYTES &&
           !space->holes.unsupported && free_much(space, error);
}
