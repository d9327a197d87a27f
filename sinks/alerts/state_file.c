#include "sinks/alerts/state_file.h"

#include <errno.h>
#include <unistd.h>

#include "sinks/event/members.h"
#include "support/files.h"

enum state_file_result state_file_read(const char *path, int version, json_t **content,
                                       struct error *error)
{
    json_error_t fault;

    if (access(path, F_OK) != 0 && errno == ENOENT)
        return STATE_FILE_ABSENT;

    json_t *object = json_load_file(path, 0, &fault);
    int64_t stored = field_number(object, "version");
    if (stored == version) {
        *content = object;
        return STATE_FILE_READ;
    }
    if (stored > version)
        error_set(error, "%s is of version %d, from a newer release", path, (int)stored);
    else
        error_set(error, "%s cannot be read: %s", path, object ? "it has no version" : fault.text);
    json_decref(object);
    return stored > version ? STATE_FILE_NEWER : STATE_FILE_DAMAGED;
}

static int put_text(const char *text, size_t length, void *out)
{
    buffer_put(out, text, length);
    return 0;
}

bool state_file_write(const char *path, int version, json_t *content, struct error *error)
{
    struct buffer text = {0};

    json_object_set_new(content, "version", json_integer(version));
    json_dump_callback(content, put_text, &text, JSON_COMPACT);
    buffer_put_u8(&text, '\n');
    bool written = file_replace(path, &text, error);
    buffer_free(&text);
    json_decref(content);
    return written;
}
