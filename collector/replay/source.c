#include "collector/replay/source.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "support/buffer.h"
#include "support/memory.h"

enum { CHUNK_SIZE = 64 * 1024, HEAD_SIZE = 24, POLL_MS = 100, GZIP_ONLY = MAX_WBITS + 16 };

struct source {
    int file;
    bool (*proceed)(void *context);
    void *context;
    struct source_state state;
    struct error failure;
    bool ended;

    struct buffer head;
    struct cursor unread; /* of the head, or of what stdio did not take */
    bool gzipped, in_member;
    z_stream inflater;
    uint8_t stored[CHUNK_SIZE], unpacked[CHUNK_SIZE];
};

static void fail(struct source *source, const char *what, const char *why)
{
    error_set(&source->failure, "%s: %s", what, why);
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
        if (count < 0 && errno != EINTR && errno != EAGAIN)
            fail(source, "cannot read", strerror(errno));
    }
    return 0;
}

/* RFC 1952, 2.2: a file is a series of members. As gzip does, skip zeros that pad the last. */
static void inflate_some(struct source *source)
{
    z_stream *inflater = &source->inflater;

    for (; !source->in_member && inflater->avail_in && !*inflater->next_in; inflater->avail_in--)
        inflater->next_in++;
    source->in_member |= inflater->avail_in > 0;

    int status = inflate(inflater, Z_NO_FLUSH);
    if (status == Z_STREAM_END) {
        source->in_member = false;
        inflateReset(inflater);
    } else if (status != Z_OK && status != Z_BUF_ERROR) {
        fail(source, "the gzip data is damaged", inflater->msg ? inflater->msg : zError(status));
    }
}

static struct cursor next_unpacked(struct source *source)
{
    z_stream *inflater = &source->inflater;

    inflater->next_out = source->unpacked;
    inflater->avail_out = CHUNK_SIZE;
    while (!source->state.failure) {
        inflate_some(source);
        if (inflater->avail_out < CHUNK_SIZE)
            break;
        if (inflater->avail_in)
            continue;
        inflater->next_in = source->stored;
        if (!(inflater->avail_in = (uInt)read_stored(source, 0))) {
            source->state.cut_off = source->in_member;
            break;
        }
    }
    return cursor_of(source->unpacked, CHUNK_SIZE - inflater->avail_out);
}

struct cursor source_next(struct source *source)
{
    if (source->unread.length)
        return cursor_rest(&source->unread);
    return source->gzipped ? next_unpacked(source)
                           : cursor_of(source->stored, read_stored(source, 0));
}

static void read_head(struct source *source)
{
    size_t length = 0;

    while (length < HEAD_SIZE && !source->ended)
        length += read_stored(source, length);

    struct cursor bytes = cursor_of(source->stored, length), magic = bytes;
    source->gzipped = cursor_u16(&magic) == 0x1f8b;
    if (source->gzipped) {
        source->inflater = (z_stream){.next_in = source->stored, .avail_in = (uInt)length};
        if (inflateInit2(&source->inflater, GZIP_ONLY) != Z_OK)
            fail(source, "cannot unpack", strerror(ENOMEM));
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
    if (source->gzipped)
        inflateEnd(&source->inflater);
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
