/* Reads a journal back, as a job on the router's worker. The router's own connections wait for it,
 * and all others go on. */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>
#include <xxhash.h>

#include "collector/model/forgetting.h"
#include "collector/model/routers.h"
#include "collector/store/format.h"
#include "collector/store/internal.h"
#include "collector/store/loader.h"
#include "support/files.h"
#include "support/memory.h"

enum { LARGEST_BLOCK = 64 << 20 };

struct reading {
    struct job job;
    const struct sink_context *context;
    struct journal journal;
    char *path;
    int descriptor;
    const char *doubt;    /* why the tables cannot be trusted though the file is sound, or NULL */
    struct error failure; /* why the file cannot be read to its end */

    struct loader loader;
    uint64_t offset; /* of the next block */
    struct buffer block;
    struct cursor entries; /* that are left of it */
};

static void report_loss(const struct sink_context *context, const struct event_router *router,
                        const char *why)
{
    char address[ADDRESS_TEXT_SIZE], id[ROUTER_ID_SIZE];

    address_format(&router->address, address);
    char *message = must_format(
        "The saved tables of router %s%s%s cannot be used: %s. Its next dump is taken as a first "
        "one, so what changed meanwhile is not reported.",
        router->address.length ? address : router_id_format(router->id, id),
        *router->name ? " " : "", router->name, why);
    context->anomaly(context, "saved_tables_lost", message);
    free(message);
}

static bool read_part(struct reading *reading, uint64_t offset, uint64_t length)
{
    if (length > LARGEST_BLOCK || offset + length > reading->journal.length)
        return error_set(&reading->failure, "%s is damaged at offset %" PRIu64, reading->path,
                         reading->offset);
    reading->block.length = 0;
    if (!file_read_at(reading->descriptor, &reading->block, length, offset))
        return error_set(&reading->failure, "cannot read %s: %s", reading->path, strerror(errno));
    reading->entries = cursor_of(reading->block.data, reading->block.length);
    return reading->block.length == length ||
           error_set(&reading->failure, "%s is cut short", reading->path);
}

static bool read_block(struct reading *reading)
{
    if (!read_part(reading, reading->offset, BLOCK_HEADER_SIZE))
        return false;

    uint32_t length = cursor_u32(&reading->entries);
    uint64_t checksum = cursor_u64(&reading->entries);
    if (!read_part(reading, reading->offset + BLOCK_HEADER_SIZE, length))
        return false;
    if (checksum != XXH3_64bits_withSeed(reading->block.data, length,
                                         reading->journal.serial + reading->offset))
        return error_set(&reading->failure, "%s fails its checksum at offset %" PRIu64,
                         reading->path, reading->offset);
    reading->offset += BLOCK_HEADER_SIZE + length;
    return true;
}

/* True once there is no more to read. */
static bool read_some(struct reading *reading, size_t *budget)
{
    while (loader_apply(&reading->loader, &reading->entries, budget)) {
        if (reading->entries.failed)
            error_set(&reading->failure, "%s is malformed before offset %" PRIu64, reading->path,
                      reading->offset);
        if (reading->entries.failed || reading->offset == reading->journal.length ||
            !read_block(reading))
            return true;
    }
    return false;
}

static bool has_paths(const struct router *router)
{
    LIST_EACH (struct peer, peer, &router->peers, in_router)
        LIST_EACH (struct table, table, &peer->tables, link)
            if (table->former_paths)
                return true;
    return false;
}

static void finish(struct reading *reading)
{
    struct router *router = reading->loader.router;
    const char *fault = *reading->failure.message ? reading->failure.message : reading->doubt;

    if (*reading->failure.message || (fault && has_paths(router)))
        report_loss(reading->context, &router->reporter.emitter.router, fault);
    loader_finish(&reading->loader, !fault);
    job_done(router, &reading->job);
    close(reading->descriptor);
    buffer_free(&reading->block);
    free(reading->path);
    free(reading);
}

static void step(struct job *job, size_t *budget)
{
    struct reading *reading = OWNER(job, struct reading, job);

    if (read_some(reading, budget))
        finish(reading);
}

/* The first entry says who the router is, so it is read before anybody can ask. */
static void start(struct worker *worker, void *context)
{
    struct reading *reading = context;
    struct router *router = routers_get(worker_routers(worker),
                                        &(struct event_router){.id = reading->journal.router_id});

    reading->loader.router = router;
    job_start(router, &reading->job, &router->reporter, step);
    bool over = read_some(reading, &(size_t){1});
    bool known = router->reporter.emitter.router.address.length;
    if (over || !known)
        finish(reading);
    if (!known)
        router_free(router);
}

static int open_journal(const struct journal *journal, const char *path, struct error *error)
{
    int descriptor = journal->serial ? open(path, O_RDONLY | O_CLOEXEC) : -1;

    if (!journal->serial)
        error_set(error, "their file was lost, or could not be written");
    else if (descriptor < 0)
        error_set(error, "cannot open %s: %s", path, strerror(errno));
    return descriptor;
}

void store_restore(struct store *store, struct saved_router *saved)
{
    uint64_t id = saved->journal.router_id;
    struct reading plan = {.context = store->context,
                           .journal = saved->journal,
                           .path = journal_path(&saved->journal, store->folder),
                           .loader.running_us = store->manifest.running_us};

    if ((plan.descriptor = open_journal(&saved->journal, plan.path, &plan.failure)) < 0) {
        report_loss(store->context, &(struct event_router){.id = id}, plan.failure.message);
        free(plan.path);
        return;
    }
    if (saved->doubted)
        plan.doubt = store->doubt ? store->doubt : "some of its route events were not saved";

    struct worker *home =
        saved->tapped ? workers_for_tap(store->workers) : workers_pick(store->workers);
    worker_call(home, start, must_copy(&plan, sizeof plan));
}
