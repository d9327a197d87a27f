/* The store as a sink, and how it takes up where the last run left off. */
#include <dirent.h>
#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "collector/store/internal.h"
#include "support/files.h"
#include "support/memory.h"

#define FOLDER "tables"
#define TYPE(name) (1U << EVENT_##name)

static bool is_listed(const struct manifest *manifest, const char *name)
{
    char *rest;
    const struct saved_router *saved = manifest_find(manifest, strtoull(name, &rest, 16));

    return saved && *rest == '-' && saved->journal.serial == strtoull(rest + 1, NULL, 16);
}

/* A crash leaves the journals that were begun after the last commit. */
static void delete_unlisted_journals(const char *folder, const struct manifest *manifest)
{
    DIR *listing = opendir(folder);

    if (!listing)
        return;
    for (const struct dirent *file; (file = readdir(listing));)
        if (fnmatch("*.routes", file->d_name, 0) == 0 && !is_listed(manifest, file->d_name))
            unlinkat(dirfd(listing), file->d_name, 0);
    closedir(listing);
}

static void make_room(const void *options, const char *data_dir)
{
    const struct store *store = options;

    if (disk_is_short(data_dir, 0))
        delete_unlisted_journals(store->folder, &(struct manifest){0});
}

/* What is past the length was not committed, and the outbox still has it. */
static void cut_to_length(const struct store *store, const struct journal *journal)
{
    char *path = journal_path(journal, store->folder);
    struct stat file;

    if (stat(path, &file) == 0 && (uint64_t)file.st_size > journal->length &&
        truncate(path, (off_t)journal->length) != 0)
        unlink(path);
    free(path);
}

/* It stays empty where the kernel does not tell. */
static void read_boot_id(char id[BOOT_ID_SIZE])
{
    FILE *file = fopen("/proc/sys/kernel/random/boot_id", "re");

    if (!file)
        return;
    if (!fgets(id, BOOT_ID_SIZE, file))
        id[0] = '\0';
    fclose(file);
}

static const char *find_doubt(const struct store *store, const struct outbox_past *past,
                              const char *boot_id)
{
    const struct manifest *manifest = &store->manifest;

    if (past->crashed && strcmp(manifest->boot_id, boot_id) != 0)
        return "the machine went down while the collector was running";
    if (past->damaged)
        return "the outbox lost events";
    if (strcmp(manifest->outbox_id, store->context->outbox_id) != 0 ||
        manifest->position < past->whole_after || manifest->position > past->head)
        return "they do not match the outbox";
    return store->saves_routes ? NULL : "remember_for is 0";
}

static void read_manifest(struct store *store)
{
    struct error error;

    if (manifest_read(&store->manifest, store->folder, &error))
        return;
    error_set(&error,
              "No saved tables can be used: %s. Each router's next dump is taken as a first one, "
              "so what changed meanwhile is not reported.",
              error.message);
    store->context->anomaly(store->context, "saved_tables_lost", error.message);
}

static uint64_t resume(void *sink, const struct outbox_past *past)
{
    struct store *store = sink;
    struct manifest *manifest = &store->manifest;
    char boot_id[BOOT_ID_SIZE] = "";

    read_boot_id(boot_id);
    read_manifest(store);
    delete_unlisted_journals(store->folder, manifest);
    for (size_t i = 0; i < manifest->count; i++)
        cut_to_length(store, &manifest->routers[i].journal);
    if ((store->doubt = find_doubt(store, past, boot_id))) {
        store_doubt_all(store);
        manifest->position = past->head;
    }
    store->replayed_after = store->context->replaying ? past->head : UINT64_MAX;
    memcpy(manifest->boot_id, boot_id, sizeof boot_id);
    snprintf(manifest->outbox_id, sizeof manifest->outbox_id, "%s", store->context->outbox_id);
    store->lacks_manifest = true;
    store_commit(store);
    return manifest->position;
}

static void *create(const void *options, const struct sink_context *context, struct error *error)
{
    struct store *store = (struct store *)options;

    (void)error;
    store->context = context;
    return store;
}

static bool connect_sink(void *sink, uint64_t *position, bool *fatal, struct error *error)
{
    (void)sink, (void)position, (void)fatal, (void)error;
    return true;
}

static bool write_batches(void *sink, const struct stored_batch *batches, size_t count,
                          struct error *error)
{
    struct store *store = sink;

    (void)error;
    pthread_mutex_lock(&store->lock);
    store_watch_disk(store);
    for (size_t i = 0; i < count; i++)
        store_record(store, &batches[i]);
    store_commit(store);
    pthread_mutex_unlock(&store->lock);
    return true;
}

static void note_skipped(void *sink)
{
    struct store *store = sink;

    pthread_mutex_lock(&store->lock);
    store_doubt_all(store);
    store_commit(store);
    pthread_mutex_unlock(&store->lock);
}

static bool poll_sink(void *sink, uint64_t *delivered, struct error *error)
{
    struct store *store = sink;

    (void)error;
    pthread_mutex_lock(&store->lock);
    if (store->workers)
        store_keep_up(store);
    *delivered = store->manifest.position;
    pthread_mutex_unlock(&store->lock);
    return true;
}

static void destroy(void *sink)
{
    struct store *store = sink;

    store_abandon_rewrite(store, store->rewrite.journal.router_id);
}

static const struct sink_driver driver = {.name = FOLDER,
                                          .make_room = make_room,
                                          .create = create,
                                          .connect = connect_sink,
                                          .write = write_batches,
                                          .note_skipped = note_skipped,
                                          .poll = poll_sink,
                                          .destroy = destroy};

struct store *store_new(const char *data_dir, bool saves_routes)
{
    struct store *store = must_calloc(1, sizeof *store);
    unsigned types = TYPE(ROUTER_UP) | TYPE(ROUTER_DOWN) | TYPE(PEER_DOWN) | TYPE(PEER_LOST) |
                     TYPE(TABLE_FORGOTTEN) | TYPE(GAP) | TYPE(NOTE);

    *store = (struct store){.sink = {.driver = &driver,
                                     .options = store,
                                     .filter = {.types = types | (saves_routes ? TYPE(ROUTE) : 0),
                                                .views = (1U << VIEW_COUNT) - 1},
                                     .resume = resume},
                            .folder = must_format("%s/" FOLDER, data_dir),
                            .saves_routes = saves_routes,
                            .lock = PTHREAD_MUTEX_INITIALIZER};
    return store;
}

struct store *store_new_for_replay(const char *data_dir)
{
    struct store *store = store_new(data_dir, true);

    if (access(store->folder, F_OK) == 0)
        return store;
    store_free(store);
    return NULL;
}

const struct built_in_sink *store_as_sink(struct store *store)
{
    return &store->sink;
}

void store_attach(struct store *store, struct delivery *delivery, struct workers *workers)
{
    bool caught_up = delivery_await_built_in(delivery);

    pthread_mutex_lock(&store->lock);
    if (!caught_up)
        store_doubt_all(store);
    store->workers = workers;
    store->output = delivery_output(delivery);
    store->ticked_us = monotonic_us();
    for (size_t i = 0; i < store->manifest.count; i++)
        store_restore(store, &store->manifest.routers[i]);
    pthread_mutex_unlock(&store->lock);
}

void store_detach(struct store *store)
{
    pthread_mutex_lock(&store->lock);
    if (store->workers) {
        store->survey_due_us = 0; /* or a router that was just removed would come back */
        store_keep_up(store);
        store_commit(store); /* for the running time, and what that survey did */
    }
    store->workers = NULL;
    pthread_mutex_unlock(&store->lock);
}

void store_free(struct store *store)
{
    if (!store)
        return;
    manifest_free(&store->manifest);
    set_cache_free(&store->cache);
    free(store->folder);
    free(store);
}
