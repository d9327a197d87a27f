#include "collector/store/manifest.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include "collector/store/format.h"
#include "support/clock.h"
#include "support/files.h"
#include "support/memory.h"

enum { FLAG_DOUBTED = 1, FLAG_TAPPED = 2, LARGEST_MANIFEST = 64 << 20 };

static const char magic[] = "ribtide-tables";
static const char *const names[] = {"manifest", "manifest.copy"};

/* The index of the first router whose id is not lower. */
static size_t place_of(const struct manifest *manifest, uint64_t router_id)
{
    size_t low = 0, high = manifest->count;

    while (low < high) {
        size_t middle = (low + high) / 2;
        if (manifest->routers[middle].journal.router_id < router_id)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct saved_router *manifest_find(const struct manifest *manifest, uint64_t router_id)
{
    size_t place = place_of(manifest, router_id);

    return place < manifest->count && manifest->routers[place].journal.router_id == router_id
               ? &manifest->routers[place]
               : NULL;
}

struct saved_router *manifest_get(struct manifest *manifest, uint64_t router_id)
{
    struct saved_router *router = manifest_find(manifest, router_id);

    if (router)
        return router;

    size_t place = place_of(manifest, router_id);
    manifest->routers = must_realloc(manifest->routers, manifest->count + 1, sizeof *router);
    router = &manifest->routers[place];
    memmove(router + 1, router, (manifest->count++ - place) * sizeof *router);
    *router = (struct saved_router){.journal.router_id = router_id};
    return router;
}

void manifest_remove(struct manifest *manifest, struct saved_router *router)
{
    size_t later = --manifest->count - (size_t)(router - manifest->routers);

    memmove(router, router + 1, later * sizeof *router);
}

void manifest_free(struct manifest *manifest)
{
    free(manifest->routers);
    *manifest = (struct manifest){0};
}

static void decode_router(struct manifest *manifest, struct cursor *content)
{
    struct saved_router *router = manifest_get(manifest, cursor_u64(content));

    router->journal.serial = cursor_u64(content);
    router->journal.length = cursor_u64(content);
    router->journal.entries = cursor_u64(content);
    uint8_t flags = cursor_u8(content);
    router->doubted = flags & FLAG_DOUBTED;
    router->tapped = flags & FLAG_TAPPED;
}

bool manifest_decode(struct manifest *manifest, struct cursor file, struct error *error)
{
    bool ours = cursor_equal(cursor_take(&file, strlen(magic)), cursor_of(magic, strlen(magic)));
    unsigned version = cursor_u16(&file);
    struct cursor content = cursor_sized32(&file);
    uint64_t checksum = cursor_u64(&file);

    if (ours && version > STORE_VERSION)
        return error_set(error, "a newer ribtide saved them, in format %u", version);
    if (!ours || !version || file.failed || checksum != XXH3_64bits(content.data, content.length))
        return error_set(error, "their manifest is damaged");
    cursor_copy(&content, manifest->outbox_id, OUTBOX_ID_SIZE - 1);
    cursor_copy(&content, manifest->boot_id, BOOT_ID_SIZE - 1);
    manifest->position = cursor_u64(&content);
    manifest->running_us = time_clamp((int64_t)cursor_u64(&content));
    while (content.length)
        decode_router(manifest, &content);
    if (content.failed)
        manifest_free(manifest);
    return !content.failed || error_set(error, "their manifest is malformed");
}

void manifest_encode(const struct manifest *manifest, struct buffer *file)
{
    buffer_put_text(file, magic);
    buffer_put_u16(file, STORE_VERSION);
    buffer_put_u32(file, 0);

    size_t start = file->length;
    buffer_put(file, manifest->outbox_id, OUTBOX_ID_SIZE - 1);
    buffer_put(file, manifest->boot_id, BOOT_ID_SIZE - 1);
    buffer_put_u64(file, manifest->position);
    buffer_put_u64(file, (uint64_t)manifest->running_us);
    for (size_t i = 0; i < manifest->count; i++) {
        const struct saved_router *router = &manifest->routers[i];
        buffer_put_u64(file, router->journal.router_id);
        buffer_put_u64(file, router->journal.serial);
        buffer_put_u64(file, router->journal.length);
        buffer_put_u64(file, router->journal.entries);
        buffer_put_u8(file,
                      (router->doubted ? FLAG_DOUBTED : 0) | (router->tapped ? FLAG_TAPPED : 0));
    }
    store_u32(file->data + start - 4, (uint32_t)(file->length - start));
    buffer_put_u64(file, XXH3_64bits(file->data + start, file->length - start));
}

/* Leaves `error` alone if there is no such file. */
static bool read_one(struct manifest *manifest, const char *path, struct error *error)
{
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    struct buffer file = {0};
    struct stat status;
    bool read = descriptor >= 0 && fstat(descriptor, &status) == 0 &&
                file_read_at(descriptor, &file,
                             status.st_size < LARGEST_MANIFEST ? (size_t)status.st_size : 0, 0);

    if (!read && errno != ENOENT)
        error_set(error, "cannot read %s: %s", path, strerror(errno));
    read = read && manifest_decode(manifest, cursor_of(file.data, file.length), error);
    buffer_free(&file);
    if (descriptor >= 0)
        close(descriptor);
    return read;
}

bool manifest_read(struct manifest *manifest, const char *folder, struct error *error)
{
    bool read = false;

    error->message[0] = '\0';
    for (size_t i = 0; i < COUNT_OF(names) && !read; i++) {
        char *path = path_in(folder, names[i]);
        read = read_one(manifest, path, error);
        free(path);
    }
    return read || !*error->message;
}

bool manifest_write(const struct manifest *manifest, const char *folder, bool create,
                    struct error *error)
{
    struct buffer file = {0};
    bool written = true;

    if (create)
        mkdir(folder, 0750); /* if that fails, so does what follows */
    manifest_encode(manifest, &file);
    for (size_t i = 0; i < COUNT_OF(names) && written; i++) {
        char *path = path_in(folder, names[i]);
        written = file_write_at(path, create ? O_CREAT : 0, &file, 0, error);
        free(path);
    }
    buffer_free(&file);
    return written;
}
