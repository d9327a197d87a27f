/* Saved tables that passed their checksums and are damaged all the same. The first octet says
 * whether the rest is the content of a manifest, or the entries of a journal. */
#include <xxhash.h>

#include "collector/store/format.h"
#include "collector/store/loader.h"
#include "collector/store/manifest.h"
#include "collector/store/snapshot.h"
#include "tests/fuzz/oracle.h"

#define RUNNING_US (1000 * SECOND)

static bool decodes(struct cursor file, struct buffer *again)
{
    struct manifest manifest = {0};
    bool decoded = manifest_decode(&manifest, file, &(struct error){0});

    require(decoded || !manifest.count, "a bad manifest lists no router");
    manifest_encode(&manifest, again);
    manifest_free(&manifest);
    return decoded;
}

static void read_manifest(struct cursor content)
{
    struct buffer file = {0}, once = {0}, twice = {0};

    decodes(content, &once);
    once.length = 0;
    buffer_put_text(&file, "ribtide-tables");
    buffer_put_u16(&file, STORE_VERSION);
    buffer_put_u32(&file, content.length);
    buffer_put(&file, content.data, content.length);
    buffer_put_u64(&file, XXH3_64bits(content.data, content.length));
    decodes(cursor_of(file.data, file.length), &once);
    require(
        decodes(cursor_of(once.data, once.length), &twice) &&
            cursor_equal(cursor_of(once.data, once.length), cursor_of(twice.data, twice.length)),
        "a manifest reads back as it was written");
    buffer_free(&file);
    buffer_free(&once);
    buffer_free(&twice);
}

/* In steps as small as they can be. NULL if the entries do not say who the router is. */
static struct router *load(struct routers *routers, uint64_t id, struct cursor *entries)
{
    struct router *router = routers_get(routers, &(struct event_router){.id = id});
    struct loader loader = {.router = router, .running_us = RUNNING_US};

    while (!loader_apply(&loader, entries, &(size_t){1}))
        continue;
    loader_finish(&loader, !entries->failed);
    while (routers_have_work(routers))
        routers_step(routers);
    return router->reporter.emitter.router.address.length ? router : NULL;
}

static void write_anew(struct routers *routers, struct router *router)
{
    static struct set_cache cache;
    static uint64_t serial;
    struct snapshot snapshot = {
        .journal.serial = ++serial, .cache = &cache, .running_us = RUNNING_US};

    while (!snapshot.done)
        snapshot_step(&snapshot, router);

    struct cursor entries = cursor_of(snapshot.journal.block.data, snapshot.journal.block.length);
    cursor_skip(&entries, BLOCK_HEADER_SIZE);
    const struct router *copy = load(routers, 2, &entries);
    require(copy && !entries.failed, "a snapshot can be read");
    require(snapshot_entries(copy) == snapshot_entries(router), "a snapshot has every path");
    buffer_free(&snapshot.journal.block);
    buffer_free(&snapshot.tables);
}

static void read_journal(struct cursor entries)
{
    struct routers *routers = checked_routers();
    struct router *router = load(routers, 1, &entries);

    if (router) {
        inspect(routers);
        write_anew(routers, router);
        routers_advance(routers, 2 * fuzz_config()->tracking.memory.forget_after_us, 0);
    }
    free_routers(routers);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct cursor input = cursor_of(data, size);

    fuzz_config();
    if (cursor_u8(&input) & 1)
        read_manifest(input);
    else if (!input.failed)
        read_journal(input);
    return 0;
}
