#include "collector/config/secret.h"

#include <stdlib.h>

#include "collector/config/text_file.h"
#include "support/memory.h"

static char *from_environment(const char *name, struct error *error)
{
    const char *value = getenv(name);

    if (value && *value)
        return must_strdup(value);
    error_set(error, "the environment variable %s is %s", name, value ? "empty" : "not set");
    return NULL;
}

static char *from_file(const char *path, struct error *error)
{
    char *text = text_file_read(path, error);

    if (!text)
        return NULL;
    size_t length = strlen(text);
    while (length && (text[length - 1] == '\n' || text[length - 1] == '\r'))
        text[--length] = '\0';
    if (length)
        return text;
    free(text);
    error_set(error, "%s is empty", path);
    return NULL;
}

char *secret_resolve(const char *text, struct error *error)
{
    if (strncmp(text, "env:", strlen("env:")) == 0)
        return from_environment(text + strlen("env:"), error);
    if (strncmp(text, "file:", strlen("file:")) == 0)
        return from_file(text + strlen("file:"), error);
    return must_strdup(text);
}
