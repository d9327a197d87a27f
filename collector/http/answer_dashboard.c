/* The dashboard's files and /api/v1/openapi.json, which are built into the program. The dashboard's
 * files hold no data, so they need no token. */
#include <stdlib.h>

#include "collector/http/paths.h"
#include "support/embedded.h"
#include "support/memory.h"

extern const struct embedded_file embedded_assets[];

static const struct {
    const char *extension, *type;
} media_types[] = {
    {".html", "text/html; charset=utf-8"},
    {".css", "text/css; charset=utf-8"},
    {".js", "text/javascript; charset=utf-8"},
    {".svg", "image/svg+xml"},
    {".json", "application/json"},
};

static bool answer_file(const char *path, struct request *request)
{
    const struct embedded_file *file = embedded_assets;

    while (file->path && strcmp(file->path, path) != 0)
        file++;
    if (!file->path)
        return false;
    for (size_t i = 0; i < COUNT_OF(media_types); i++)
        if (strcmp(strrchr(path, '.'), media_types[i].extension) == 0)
            request->content_type = media_types[i].type;
    buffer_put(&request->body, file->data, file->length);
    return true;
}

bool answer_asset(const char *path, struct request *request)
{
    char *name = must_format("dashboard%s", strcmp(path, "/") == 0 ? "/index.html" : path);
    bool found = answer_file(name, request);

    free(name);
    return found;
}

void answer_description(struct request *request)
{
    answer_file("collector/http/openapi.json", request);
}
