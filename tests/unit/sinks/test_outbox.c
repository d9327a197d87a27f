#include "tests/unit/helpers/unit.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "sinks/outbox/outbox.h"
#include "support/memory.h"
#include "support/thread.h"

enum { BATCH_BYTES = 20000, BATCHES = 40, EVENTS_EACH = 10 };

static char directory[] = "/tmp/ribtide-outbox-XXXXXX";
static struct outbox_recovery recovery;
static struct error error;

static bool without_hard_links;

/* Stands in for the C library's, to play a file system that has none. */
int link(const char *from, const char *to)
{
    errno = EPERM;
    return without_hard_links ? -1 : linkat(AT_FDCWD, from, AT_FDCWD, to, 0);
}

static const char *path_of(const char *name)
{
    static char path[sizeof directory + 32];

    snprintf(path, sizeof path, "%s/%s", directory, name);
    return path;
}

static int remove_files(void **state)
{
    static const char *const names[] = {"outbox.db", "outbox.db-wal", "outbox.db-shm",
                                        "outbox.db.damaged", "outbox.lock"};

    (void)state;
    for (size_t i = 0; i < COUNT_OF(names); i++)
        unlink(path_of(names[i]));
    return 0;
}

static struct outbox *open_outbox(void)
{
    struct outbox *outbox = outbox_open(directory, 1 << 30, &recovery, &error);

    if (!outbox)
        fail_msg("%s", error.message);
    return outbox;
}

/* Batch `n` is filled with the byte `n`. */
static void append_batches(struct outbox *outbox, int count)
{
    static uint8_t batch[BATCH_BYTES];

    for (int n = 0; n < count; n++) {
        memset(batch, n, sizeof batch);
        outbox_begin(outbox);
        outbox_append(outbox, cursor_of(batch, sizeof batch), EVENTS_EACH);
        assert_true(outbox_commit(outbox, &error));
    }
}

/* A bit for each batch that reads back sound. */
static uint64_t sound_batches(struct outbox *outbox)
{
    struct outbox_reading reading = {0};
    uint64_t found = 0;

    assert_true(outbox_read(outbox, 0, LAST_POSITION, SIZE_MAX, &reading, &error));
    for (size_t i = 0; i < reading.count; i++) {
        const struct stored_batch *batch = &reading.batches[i];
        if (!batch->length)
            continue;
        assert_int_equal(batch->length, BATCH_BYTES);
        assert_memory_equal(batch->data, batch->data + 1, BATCH_BYTES - 1);
        found |= UINT64_C(1) << batch->data[0];
    }
    outbox_reading_free(&reading);
    return found;
}

static uint64_t first(int count)
{
    return (UINT64_C(1) << count) - 1;
}

static void cut_file(const char *name, off_t bytes)
{
    struct stat file;

    assert_int_equal(stat(path_of(name), &file), 0);
    assert_int_equal(truncate(path_of(name), file.st_size - bytes), 0);
}

/* Appends in a child that never closes the outbox, and returns the position that it reached. */
static uint64_t append_and_crash(int count)
{
    uint64_t position = 0;
    int channel[2];

    assert_int_equal(pipe(channel), 0);
    pid_t child = fork();
    if (!child) {
        struct outbox *outbox = open_outbox();
        append_batches(outbox, count);
        position = outbox_head(outbox).position;
        _exit(write(channel[1], &position, sizeof position) < 0);
    }
    close(channel[1]);
    assert_int_equal(read(channel[0], &position, sizeof position), sizeof position);
    close(channel[0]);
    waitpid(child, NULL, 0);
    return position;
}

static void batches_cursors_and_identity_outlast_a_restart(void **state)
{
    struct outbox *outbox = open_outbox();
    char *id = must_strdup(outbox_id(outbox));
    struct outbox_cursor cursors[2];

    (void)state;
    append_batches(outbox, 5);
    uint64_t third = outbox_head(outbox).position - 2;
    struct outbox_cursor kafka = {"kafka", .position = third, .began = 7, .freed = third - 1};
    outbox_begin(outbox);
    outbox_set_cursor(outbox, &kafka);
    for (uint64_t position = third - 2; position <= third; position++)
        outbox_replace(outbox, position, (struct cursor){0}, 0);
    assert_true(outbox_commit(outbox, &error));
    outbox_close(outbox);

    outbox = open_outbox();
    assert_false(recovery.crashed || recovery.rebuilt || recovery.lost_events);
    assert_string_equal(outbox_id(outbox), id);
    assert_int_equal(outbox_cursors(outbox, cursors, 2), 1);
    assert_memory_equal(&cursors[0], &kafka, sizeof kafka);
    assert_int_equal(sound_batches(outbox), first(5) - first(3));
    assert_int_equal(outbox_head(outbox).events, 5 * EVENTS_EACH);
    assert_int_equal(outbox_tally(outbox, third, LAST_POSITION).events, 2 * EVENTS_EACH);
    assert_true(outbox_next_stored_us(outbox, third) > 0);
    outbox_close(outbox);
    free(id);
}

/* A checkpoint reads the log's header, calls xUnfetch(), and goes on by what it read. So that call
 * is the place to let a commit overtake it. */
static _Thread_local struct outbox *overtaking;
static pthread_t overtaker;
static bool overtaken;

static void *commit_one_batch(void *outbox)
{
    append_batches(outbox, 1);
    return NULL;
}

static int let_a_commit_overtake(sqlite3_file *file, sqlite3_int64 offset, void *page)
{
    (void)file;
    (void)offset;
    (void)page;
    if (overtaking) {
        overtaker = thread_start("overtaker", commit_one_batch, overtaking);
        overtaken =
            pthread_timedjoin_np(overtaker, NULL, &(struct timespec){time(NULL) + 20, 0}) == 0;
    }
    overtaking = NULL;
    return SQLITE_OK;
}

/* Stands in for SQLite's, to put the function above in its way. */
int sqlite3_wal_checkpoint_v2(sqlite3 *db, const char *zDb, int eMode, int *pnLog, int *pnCkpt)
{
    int (*checkpoint)(sqlite3 *, const char *, int, int *, int *);
    sqlite3_file *file = NULL;

    *(void **)&checkpoint = dlsym(RTLD_NEXT, __func__);
    sqlite3_file_control(db, "main", SQLITE_FCNTL_FILE_POINTER, (void *)&file);
    const sqlite3_io_methods *usual = file->pMethods;
    sqlite3_io_methods delayed = *usual;
    delayed.xUnfetch = let_a_commit_overtake;
    file->pMethods = &delayed;
    int result = checkpoint(db, zDb, eMode, pnLog, pnCkpt);
    file->pMethods = usual;
    return result;
}

static void a_commit_that_resets_the_log_during_a_checkpoint_loses_nothing(void **state)
{
    struct outbox *outbox = open_outbox();

    (void)state;
    append_batches(outbox, BATCHES);
    assert_true(outbox_sync(outbox, &error));
    overtaking = outbox;
    assert_true(outbox_sync(outbox, &error));
    assert_true(overtaken);
    append_batches(outbox, 2 * BATCHES / 3);
    append_batches(outbox, BATCHES);
    outbox_close(outbox);

    outbox = open_outbox();
    assert_false(recovery.rebuilt);
    assert_int_equal(outbox_tally(outbox, 0, LAST_POSITION).events,
                     (2 * BATCHES + 1 + 2 * BATCHES / 3) * EVENTS_EACH);
    assert_int_equal(sound_batches(outbox), first(BATCHES));
    outbox_close(outbox);
}

static void damage_that_only_a_checkpoint_sees_leads_to_a_rebuild(void **state)
{
    struct outbox *outbox = open_outbox();

    (void)state;
    append_batches(outbox, BATCHES);
    assert_true(outbox_sync(outbox, &error));
    append_batches(outbox, 1);
    assert_true(outbox_sync(outbox, &error));
    cut_file("outbox.db", (off_t)BATCH_BYTES * BATCHES / 2);
    outbox_begin(outbox);
    outbox_set_cursor(outbox, &(struct outbox_cursor){.sink = "kafka"});
    assert_true(outbox_commit(outbox, &error));
    assert_false(outbox_sync(outbox, &error));
    assert_true(outbox_damaged(outbox, &error));
    outbox_close(outbox);

    outbox = open_outbox();
    assert_true(recovery.rebuilt);
    assert_int_equal(sound_batches(outbox) & first(BATCHES / 4), first(BATCHES / 4));
    outbox_close(outbox);
}

static void a_torn_log_loses_its_last_commit_and_reuses_no_position(void **state)
{
    uint64_t reached = append_and_crash(BATCHES);

    (void)state;
    cut_file("outbox.db-wal", 100);
    struct outbox *outbox = open_outbox();
    assert_true(recovery.crashed);
    assert_int_equal(recovery.lost_events, EVENTS_EACH);
    assert_int_equal(sound_batches(outbox), first(BATCHES - 1));
    append_batches(outbox, 1);
    assert_true(outbox_head(outbox).position > reached);
    outbox_close(outbox);
}

static void a_power_cut_that_takes_the_lock_file_too_reuses_no_position(void **state)
{
    uint64_t reached = append_and_crash(BATCHES);

    (void)state;
    cut_file("outbox.db-wal", (off_t)BATCH_BYTES * BATCHES);
    unlink(path_of("outbox.lock"));
    struct outbox *outbox = open_outbox();
    append_batches(outbox, 1);
    assert_true(outbox_head(outbox).position > reached);
    outbox_close(outbox);
}

static void a_file_cut_anywhere_keeps_the_batches_before_the_cut(void **state)
{
    for (off_t cut = 1; cut < (off_t)BATCH_BYTES * (BATCHES - 4); cut += 47111) {
        struct outbox *outbox = open_outbox();
        append_batches(outbox, BATCHES);
        outbox_close(outbox);
        cut_file("outbox.db", cut);

        outbox = open_outbox();
        uint64_t found = sound_batches(outbox);
        uint64_t untouched = first(BATCHES - 3 - (int)(cut / BATCH_BYTES));
        assert_int_equal(found & untouched, untouched);
        if (recovery.rebuilt)
            assert_int_equal(recovery.lost_events / EVENTS_EACH +
                                 (uint64_t)__builtin_popcountll(found),
                             BATCHES);
        outbox_close(outbox);
        remove_files(state);
    }
}

static void a_changed_byte_costs_one_batch(void **state)
{
    struct outbox *outbox = open_outbox();
    sqlite3 *database = NULL;

    (void)state;
    append_batches(outbox, 3);
    outbox_close(outbox);
    sqlite3_open(path_of("outbox.db"), &database);
    assert_int_equal(sqlite3_exec(database,
                                  "UPDATE batches SET data = CAST(substr(data, 2) || x'02' AS BLOB)"
                                  " WHERE substr(data, 1, 1) = x'01'",
                                  NULL, NULL, NULL),
                     SQLITE_OK);
    sqlite3_close(database);
    outbox = open_outbox();
    assert_int_equal(sound_batches(outbox), 0x5);
    outbox_close(outbox);
}

static void a_file_that_is_no_database_is_put_aside(void **state)
{
    FILE *file = fopen(path_of("outbox.db"), "w");
    struct stat kept;

    (void)state;
    fprintf(file, "%9000s", "not a database");
    fclose(file);
    outbox_close(open_outbox());
    assert_true(recovery.rebuilt);
    assert_int_equal(stat(path_of("outbox.db.damaged"), &kept), 0);
    assert_int_equal(kept.st_size, 9000);
}

static void it_is_put_aside_without_hard_links_too(void **state)
{
    without_hard_links = true;
    a_file_that_is_no_database_is_put_aside(state);
    without_hard_links = false;
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(batches_cursors_and_identity_outlast_a_restart, remove_files),
        cmocka_unit_test_teardown(a_commit_that_resets_the_log_during_a_checkpoint_loses_nothing,
                                  remove_files),
        cmocka_unit_test_teardown(damage_that_only_a_checkpoint_sees_leads_to_a_rebuild,
                                  remove_files),
        cmocka_unit_test_teardown(a_torn_log_loses_its_last_commit_and_reuses_no_position,
                                  remove_files),
        cmocka_unit_test_teardown(a_power_cut_that_takes_the_lock_file_too_reuses_no_position,
                                  remove_files),
        cmocka_unit_test_teardown(a_file_cut_anywhere_keeps_the_batches_before_the_cut,
                                  remove_files),
        cmocka_unit_test_teardown(a_changed_byte_costs_one_batch, remove_files),
        cmocka_unit_test_teardown(a_file_that_is_no_database_is_put_aside, remove_files),
        cmocka_unit_test_teardown(it_is_put_aside_without_hard_links_too, remove_files),
    };

    if (!mkdtemp(directory))
        return 1;
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    rmdir(directory);
    return failures;
}
