#include "collector/http/writable_paths.h"

#include "sinks/alerts/silence.h"
#include "support/memory.h"

static const struct writable_path paths[] = {
    {"/api/v1/silences", answer_silences, answer_new_silence, NULL, "GET, HEAD, POST"},
    {"/api/v1/silences/", answer_silence, NULL, answer_silence_removal, "GET, HEAD, DELETE"},
    {"/api/v1/routers/", NULL, NULL, answer_router_removal, "DELETE"},
};

const struct writable_path *writable_path_find(const char *path, struct target *target)
{
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        size_t length = strlen(paths[i].path);
        if (strncmp(path, paths[i].path, length) != 0)
            continue;
        target->id = hex_id_parse(path + length);
        if (path[length - 1] == '/' ? path[length] : !path[length])
            return &paths[i];
    }
    return NULL;
}

target_handler *writable_path_handler(const struct writable_path *path, const char *method)
{
    if (strcmp(method, "GET") == 0 || strcmp(method, "HEAD") == 0)
        return path->get;
    if (strcmp(method, "POST") == 0)
        return path->post;
    return strcmp(method, "DELETE") == 0 ? path->remove : NULL;
}
