/* The list of the saved routers, and the point up to which their files hold the outbox's events.
 *
 * Writing it is what commits: anything in a journal past the length given here does not count. It
 * is written twice, to `manifest` and then to `manifest.copy`, so that one of them is always whole.
 * Each has "ribtide-tables", the version (2 octets), a length (4), that many octets, and their
 * XXH3-64 checksum (8). */
#pragma once

#include "collector/store/journal.h"

struct saved_router {
    struct journal journal;
    bool doubted; /* its tables may not be what consumers hold */
    bool tapped;

    /* Not stored. What the last survey found: */
    bool in_memory, wants_rewrite;
    uint64_t least_entries; /* that would describe it */
};

enum { OUTBOX_ID_SIZE = 17, BOOT_ID_SIZE = 37 };

/* {0} is empty. */
struct manifest {
    char outbox_id[OUTBOX_ID_SIZE];
    char boot_id[BOOT_ID_SIZE]; /* of the kernel that it was written under */
    uint64_t position;
    int64_t running_us;
    struct saved_router *routers; /* in order of router_id */
    size_t count;
};

/* NULL if there is none. Adding or removing one moves the others. */
struct saved_router *manifest_find(const struct manifest *manifest, uint64_t router_id);
struct saved_router *manifest_get(struct manifest *manifest, uint64_t router_id);
void manifest_remove(struct manifest *manifest, struct saved_router *router);
void manifest_free(struct manifest *manifest);

/* Into an empty manifest, which stays so on failure. */
bool manifest_decode(struct manifest *manifest, struct cursor file, struct error *error);
void manifest_encode(const struct manifest *manifest, struct buffer *file);
/* That there is none is no failure. */
bool manifest_read(struct manifest *manifest, const char *folder, struct error *error);
/* Only with `create` does it make the folder and the files. */
bool manifest_write(const struct manifest *manifest, const char *folder, bool create,
                    struct error *error);
