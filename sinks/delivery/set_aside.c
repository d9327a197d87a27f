#include "sinks/delivery/set_aside.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "support/clock.h"
#include "support/json.h"
#include "support/memory.h"

enum { SET_ASIDE_FILE_BYTES = 8 << 20 };

/* A full file becomes PATH.1, in place of the one before. */
static bool append_rotating(const char *path, const struct buffer *line)
{
    struct stat file;

    if (stat(path, &file) == 0 && (size_t)file.st_size + line->length > SET_ASIDE_FILE_BYTES) {
        char *older = must_format("%s.1", path);
        bool renamed = rename(path, older) == 0;
        free(older);
        if (!renamed)
            return false;
    }
    int descriptor = open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0640);
    if (descriptor < 0)
        return false;
    bool written = write(descriptor, line->data, line->length) == (ssize_t)line->length;
    close(descriptor);
    return written;
}

bool set_aside_append(const char *path, const char *sink, struct cursor event, const char *why)
{
    struct buffer line = {0};

    json_open(&line, NULL);
    json_number(&line, "v", 1);
    json_time(&line, "time", clock_now().wall_us);
    json_text(&line, "sink", sink);
    json_text(&line, "why", why);
    json_raw(&line, "event", event.data, event.length);
    json_close(&line);
    buffer_put_u8(&line, '\n');
    bool kept = append_rotating(path, &line);
    buffer_free(&line);
    return kept;
}
