#include "sinks/jsonl/output.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/magic.h>
#include <poll.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <unistd.h>

#include "sinks/event/event.h"
#include "sinks/event/members.h"
#include "support/log.h"
#include "support/thread.h"

enum { FLOOD_BYTES = 256 << 10, RESERVED_BYTES = 8 << 20, CACHED_BYTES = 1 << 30 };

/* Where the text after the last line end starts; -1 if the file cannot be read. */
static off_t find_last_line(int descriptor, off_t end)
{
    char block[4096];

    while (end > 0) {
        off_t start = end > (off_t)sizeof block ? end - (off_t)sizeof block : 0;
        if (pread(descriptor, block, (size_t)(end - start), start) != end - start)
            return -1;
        const char *line_end = memrchr(block, '\n', (size_t)(end - start));
        if (line_end)
            return start + (line_end - block) + 1;
        end = start;
    }
    return 0;
}

/* A power cut can leave zeros where the text was. */
static bool starts_like_an_event(int descriptor, off_t line)
{
    _Static_assert(EVENT_VERSION == 1, "a file may hold lines of each version");
    static const char opening[] = "{\"v\":1,\"id\":\"";
    char start[sizeof opening] = {0};

    return pread(descriptor, start, sizeof start - 1, line) > 0 &&
           strncmp(start, opening, strlen(start)) == 0;
}

/* It is judged by its first line. Blank lines and zeros, which emptying a file can leave before
 * that, are passed over. */
static bool holds_json_lines(int descriptor)
{
    uint8_t head[64 << 10];
    ssize_t length = pread(descriptor, head, sizeof head, 0);
    ssize_t start = 0;

    while (start < length && (!head[start] || isspace(head[start])))
        start++;
    if (start >= length || starts_like_an_event(descriptor, start))
        return true;
    const uint8_t *end = memchr(head + start, '\n', (size_t)(length - start));
    json_t *line =
        object_parse(cursor_of(head + start, (size_t)((end ? end - head : length) - start)));
    bool is_object = line != NULL;
    json_decref(line);
    return is_object;
}

/* Then the log's own lines may be in it, as with `--jsonl /dev/stdout >FILE 2>&1`. */
static bool is_standard_error(const struct stat *file)
{
    struct stat log;

    return fstat(STDERR_FILENO, &log) == 0 && log.st_dev == file->st_dev &&
           log.st_ino == file->st_ino;
}

/* The torn event is beyond the cursor, and comes again. Another program's text is left alone. */
static int repair_last_line(const struct output *output, int reader, const char *path, off_t size)
{
    off_t line = find_last_line(reader, size);
    bool torn = line >= 0 && line < size;
    bool ours = torn && starts_like_an_event(reader, line);

    if (ours && ftruncate(output->descriptor, line) == 0) {
        log_warning("jsonl: removed a torn last line from %s", path);
        return 0;
    }
    return !torn || write(output->descriptor, "\n", 1) == 1 ? 0 : errno;
}

static int prepare_to_append(const struct output *output, const char *path, const struct stat *file)
{
    int reader = open(path, O_RDONLY | O_CLOEXEC);

    if (reader < 0)
        return 0;
    int failure = holds_json_lines(reader) || is_standard_error(file)
                      ? repair_last_line(output, reader, path, file->st_size)
                      : EILSEQ;
    close(reader);
    return failure;
}

/* O_NONBLOCK on standard output would reach the shell too. Opening a pipe anew gives a description
 * of our own. */
static void open_standard_output(struct output *output)
{
    struct stat file;

    if (fstat(STDOUT_FILENO, &file) == 0 && S_ISFIFO(file.st_mode))
        output->descriptor = open("/proc/self/fd/1", O_WRONLY | O_NONBLOCK | O_CLOEXEC);
    output->may_block = output->descriptor < 0;
    if (output->may_block)
        output->descriptor = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
}

/* Other file systems reserve space by themselves, or would stop compressing the file. */
static bool is_on_roomy_ext4(int descriptor)
{
    struct statfs system;

    return fstatfs(descriptor, &system) == 0 && system.f_type == EXT4_SUPER_MAGIC &&
           system.f_bavail * (uint64_t)system.f_bsize > UINT64_C(128) * RESERVED_BYTES;
}

/* ext4 accounts for each new block by itself, which is a third of the cost of writing it. The file
 * keeps its size, and a failure only loses the gain. */
static void reserve_ahead(struct output *output, size_t count)
{
    struct stat file;

    if (output->regular && count >= FLOOD_BYTES && count > output->reserved) {
        if (is_on_roomy_ext4(output->descriptor) && fstat(output->descriptor, &file) == 0)
            fallocate(output->descriptor, FALLOC_FL_KEEP_SIZE, file.st_size, RESERVED_BYTES);
        output->reserved = RESERVED_BYTES;
    }
    output->reserved -= count < output->reserved ? count : output->reserved;
}

int output_open(struct output *output, const char *path)
{
    bool standard = strcmp(path, "-") == 0;
    struct stat file;

    *output = (struct output){.descriptor = -1};
    if (standard)
        open_standard_output(output);
    else
        output->descriptor =
            open(path, O_WRONLY | O_APPEND | O_CREAT | O_NONBLOCK | O_NOCTTY | O_CLOEXEC, 0666);
    if (output->descriptor < 0 || fstat(output->descriptor, &file) != 0)
        return errno;
    output->regular = S_ISREG(file.st_mode);
    output->named = output->regular && file.st_nlink;
    output->may_block = output->may_block && !output->regular;
    int failure = output->regular && !standard ? prepare_to_append(output, path, &file) : 0;
    if (failure)
        output_close(output);
    return failure;
}

bool output_is_deleted(const struct output *output)
{
    struct stat file;

    return output->named && fstat(output->descriptor, &file) == 0 && !file.st_nlink;
}

static int wait_until_writable(const struct output *output, const atomic_bool *abandon)
{
    struct pollfd request = {.fd = output->descriptor, .events = POLLOUT};

    while (poll(&request, 1, 50) <= 0)
        if (*abandon)
            return ECANCELED;
    return 0;
}

int output_write(struct output *output, struct buffer *bytes, const atomic_bool *abandon)
{
    size_t done = 0;
    int failure = 0;

    reserve_ahead(output, bytes->length);
    while (done < bytes->length && !failure) {
        size_t count = bytes->length - done;
        if (output->may_block) {
            count = count < PIPE_BUF ? count : PIPE_BUF; /* what POLLOUT promises to take */
            failure = wait_until_writable(output, abandon);
        }
        ssize_t written = failure ? 0 : write(output->descriptor, bytes->data + done, count);
        if (written >= 0)
            done += (size_t)written;
        else
            failure = errno == EAGAIN ? wait_until_writable(output, abandon) : errno;
    }
    if (done)
        buffer_consume(bytes, done);
    return failure;
}

/* A flood of lines would push all else out of the kernel's cache. A reader that keeps up needs only
 * the end of the file. */
static void uncache_old_lines(struct output *output)
{
    struct stat file;

    if (fstat(output->descriptor, &file) != 0)
        return;
    off_t until = (file.st_size - CACHED_BYTES) / RESERVED_BYTES * RESERVED_BYTES;
    if (until > output->uncached)
        posix_fadvise(output->descriptor, output->uncached, until - output->uncached,
                      POSIX_FADV_DONTNEED);
    output->uncached = until > 0 ? until : 0;
}

static void *run_sync(void *argument)
{
    struct output *output = argument;

    /* EINVAL: this file system has no such thing. */
    output->sync_result = fdatasync(output->descriptor) == 0 || errno == EINVAL ? 0 : errno;
    uncache_old_lines(output);
    output->sync_done = true;
    return NULL;
}

void output_start_sync(struct output *output)
{
    output->syncing = true;
    output->sync_done = false;
    output->sync_thread = thread_start("jsonl-sync", run_sync, output);
}

int output_finish_sync(struct output *output)
{
    if (!output->syncing)
        return 0;
    pthread_join(output->sync_thread, NULL);
    output->syncing = false;
    return output->sync_result;
}

void output_close(struct output *output)
{
    output_finish_sync(output);
    if (output->descriptor >= 0)
        close(output->descriptor);
    output->descriptor = -1;
}
