/* The paths at which something can be changed. openapi.json describes them. */
#pragma once

#include "collector/http/request.h"

/* What a request gives beyond its method. */
struct target {
    uint64_t id; /* from the path, or 0 */
    struct cursor body;
};

typedef void target_handler(struct request *request, struct target target);

struct writable_path {
    const char *path;                    /* one that ends in a slash is followed by an identifier */
    target_handler *get, *post, *remove; /* each may be NULL */
    const char *allowed;                 /* those methods, for the Allow header */
};

/* NULL if there is none. Fills in the target's `id`. */
const struct writable_path *writable_path_find(const char *path, struct target *target);
/* NULL if the path does not take the method. */
target_handler *writable_path_handler(const struct writable_path *path, const char *method);

target_handler answer_silences, answer_silence, answer_new_silence, answer_silence_removal;
target_handler answer_router_removal;
