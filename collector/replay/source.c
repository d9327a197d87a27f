#include "collector/replay/source.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "collector/replay/unpacker.h"
#include "support/buffer.h"
#include "support/memory.h"

enum { CHUNK_SIZE = 64 * 1024, HEAD_SIZE = 24, POLL_MS = 100 };

struct source {
    int file;
    bool (*proceed)(void *context);
    void *context;
    struct source_state state;
    struct error failure;
    bool ended;

    struct buffer head;
    struct cursor unread;      /* of the head, or of what stdio did not take */
    struct unpacker *unpacker; /* NULL for a plain file */
    struct cursor packed;      /* what that has not taken of `stored` */
    uint8_t stored[CHUNK_SIZE], unpacked[CHUNK_SIZE];
};

/* Once `failure` has its message. */
static void fail(struct source *source)
{
    source->state.failure = source->failure.message;
    source->ended = true;
}

/* Returns how many bytes it added to `stored` after the first `kept`; 0 at the end. */
static size_t read_stored(struct source *source, size_t kept)
{
    while (!source->ended) {
        if (poll(&(struct pollfd){.fd = source->file, .events = POLLIN}, 1, POLL_MS) <= 0) {
            source->ended = !source->proceed(source->context);
            continue;
        }
        ssize_t count = read(source->file, source->stored + kept, CHUNK_SIZE - kept);
        if (count > 0) {
            source->state.position += (size_t)count;
            return (size_t)count;
        }
        source->ended = count == 0;
        if (count < 0 && errno != EINTR && errno != EAGAIN) {
            error_set(&source->failure, "cannot read: %s", strerror(errno));
            fail(source);
        }
    }
    return 0;
}

static struct cursor next_unpacked(struct source *source)
{
    struct unpacked output = {source->unpacked, .capacity = CHUNK_SIZE};

    while (!source->state.failure && !source->state.cut_off) {
        if (!unpacker_step(source->unpacker, &source->packed, &output, &source->failure))
            fail(source);
        if (output.length || source->state.failure)
            break;
        if (!source->packed.length)
            source->packed = cursor_of(source->stored, read_stored(source, 0));
        if (!source->packed.length) {
            source->state.cut_off = unpacker_unfinished(source->unpacker);
            break;
        }
    }
    return cursor_of(output.data, output.length);
}

struct cursor source_next(struct source *source)
{
    if (source->unread.length)
        return cursor_rest(&source->unread);
    return source->unpacker ? next_unpacked(source)
                            : cursor_of(source->stored, read_stored(source, 0));
}

static void read_head(struct source *source)
{
    size_t length = 0;

    while (length < HEAD_SIZE && !source->ended)
        length += read_stored(source, length);

    struct cursor bytes = cursor_of(source->stored, length);
    if ((source->unpacker = unpacker_new(bytes))) {
        source->packed = bytes;
        bytes = source_next(source);
    }
    do
        buffer_put(&source->head, bytes.data, bytes.length);
    while (source->head.length < HEAD_SIZE && (bytes = source_next(source)).length);
    source->unread = source_head(source);
}

static int open_input(const char *path, uint64_t *size, struct error *error)
{
    int file = strcmp(path, "-") == 0 ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    struct stat status = {0};

    if (file < 0 || fstat(file, &status) != 0)
        error_set(error, "cannot read: %s", strerror(errno));
    else if (S_ISDIR(status.st_mode))
        error_set(error, "this is a directory: name the files in it");
    else if (isatty(file))
        error_set(error, "this is a terminal: pipe a feed in, or name a file");
    else {
        *size = S_ISREG(status.st_mode) ? (uint64_t)status.st_size : 0;
        return file;
    }
    if (file >= 0)
        close(file);
    return -1;
}

struct source *source_open(const char *path, bool (*proceed)(void *context), void *context,
                           struct error *error)
{
    struct source *source = must_calloc(1, sizeof *source);

    source->proceed = proceed;
    source->context = context;
    if ((source->file = open_input(path, &source->state.size, error)) < 0) {
        free(source);
        return NULL;
    }
    read_head(source);
    return source;
}

void source_close(struct source *source)
{
    unpacker_free(source->unpacker);
    close(source->file);
    buffer_free(&source->head);
    free(source);
}

struct cursor source_head(const struct source *source)
{
    return cursor_of(source->head.data, source->head.length);
}

struct source_state source_state(const struct source *source)
{
    return source->state;
}

static ssize_t read_for_stdio(void *context, char *out, size_t size)
{
    struct source *source = context;
    struct cursor bytes = source_next(source);
    size_t count = MIN(size, bytes.length);

    cursor_copy(&bytes, out, count);
    source->unread = bytes;
    return (ssize_t)count;
}

FILE *source_stream(struct source *source)
{
    return fopencookie(source, "r", (cookie_io_functions_t){.read = read_for_stdio});
}
