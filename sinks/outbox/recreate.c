/* Puts the outbox's files back when they are deleted under a running collector. An open file works
 * on without a name, but all in it would go with the process. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "sinks/outbox/internal.h"
#include "support/memory.h"

static const char *const file_names[FILE_COUNT] = {
    [FILE_LOCK] = "outbox.lock", [FILE_DATABASE] = "outbox.db", [FILE_LOG] = "outbox.db-wal"};

void outbox_note_files(struct outbox *outbox)
{
    for (size_t i = 0; i < FILE_COUNT; i++) {
        char *path = path_in(outbox->directory, file_names[i]);
        outbox->files[i] = file_identity(path);
        free(path);
    }
}

static enum file_fate fate_of(const struct outbox *outbox, enum outbox_file file)
{
    char *path = path_in(outbox->directory, file_names[file]);
    enum file_fate fate = file_fate(path, outbox->files[file]);

    free(path);
    return fate;
}

bool outbox_lacks_files(const struct outbox *outbox)
{
    for (enum outbox_file file = 0; outbox->directory && file < FILE_COUNT; file++)
        if (fate_of(outbox, file) != FILE_IN_PLACE)
            return true;
    return false;
}

static bool lock_again(struct outbox *outbox, struct error *error)
{
    struct marker fresh;

    if (!marker_open(&fresh, outbox->directory, error)) {
        marker_close(&fresh);
        return false;
    }
    pthread_mutex_lock(&outbox->lock);
    marker_close(&outbox->marker);
    outbox->marker.descriptor = fresh.descriptor;
    marker_write(&outbox->marker);
    pthread_mutex_unlock(&outbox->lock);
    return true;
}

static bool copy_pages(sqlite3 *from, const char *path, struct error *error)
{
    sqlite3 *to = database_connect(path, error);
    sqlite3_backup *backup = to ? sqlite3_backup_init(to, "main", from, "main") : NULL;
    bool whole = backup && sqlite3_backup_step(backup, -1) == SQLITE_DONE;

    sqlite3_backup_finish(backup);
    if (to && !whole)
        database_error(to, error);
    sqlite3_close(to);
    return whole;
}

static void remove_sibling(const char *path, const char *ending)
{
    char *sibling = must_format("%s%s", path, ending);

    unlink(sibling);
    free(sibling);
}

static bool write_copy(sqlite3 *database, const char *path, struct error *error)
{
    char *new_path = must_format("%s.new", path);

    unlink(new_path);
    bool copied = copy_pages(database, new_path, error);
    if (copied) {
        remove_sibling(path, "-wal");
        remove_sibling(path, "-shm");
        copied = rename(new_path, path) == 0 ||
                 error_set(error, "cannot make %s: %s", path, strerror(errno));
    }
    unlink(new_path);
    free(new_path);
    return copied;
}

static void swap_connections(struct outbox *a, struct outbox *b)
{
    sqlite3 *database = a->database;
    struct syncer *syncer = a->syncer;

    a->database = b->database;
    a->syncer = b->syncer;
    b->database = database;
    b->syncer = syncer;
    for (size_t i = 0; i < STATEMENT_COUNT; i++) {
        sqlite3_stmt *statement = a->statements[i];
        a->statements[i] = b->statements[i];
        b->statements[i] = statement;
    }
}

/* The old connection stays in use unless the new one is ready. SQLite sees that its file has gone,
 * and so leaves the new log alone when it is closed. */
static bool move_to_copy(struct outbox *outbox, struct error *error)
{
    struct outbox other = {.directory = outbox->directory, .log_limit = outbox->log_limit};
    char *path = path_in(outbox->directory, file_names[FILE_DATABASE]);

    pthread_mutex_lock(&outbox->lock);
    bool moved = write_copy(outbox->database, path, error) &&
                 outbox_connect(&other, &outbox->lock, &(struct outbox_recovery){0}, error);
    if (moved)
        swap_connections(outbox, &other);
    pthread_mutex_unlock(&outbox->lock);
    outbox_disconnect(&other);
    free(path);
    return moved;
}

static bool put_files_back(struct outbox *outbox, struct error *error)
{
    if (!directory_make(outbox->directory, error) ||
        (fate_of(outbox, FILE_LOCK) != FILE_IN_PLACE && !lock_again(outbox, error)))
        return false;
    if (fate_of(outbox, FILE_DATABASE) == FILE_REPLACED)
        return error_set(error, "another file has taken the place of outbox.db");
    bool whole = fate_of(outbox, FILE_DATABASE) == FILE_IN_PLACE &&
                 fate_of(outbox, FILE_LOG) == FILE_IN_PLACE;
    return whole || move_to_copy(outbox, error);
}

bool outbox_recreate_files(struct outbox *outbox, struct error *error)
{
    if (!put_files_back(outbox, error))
        return error_set(error,
                         "the outbox in %s was deleted and cannot be made again, so any backlog "
                         "that the sinks do not take now is lost: %s",
                         outbox->directory, error->message);
    outbox_note_files(outbox);
    return true;
}
