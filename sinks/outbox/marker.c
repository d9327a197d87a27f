#include "sinks/outbox/marker.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <unistd.h>
#include <xxhash.h>

#include "parsers/cursor.h"
#include "support/buffer.h"
#include "support/clock.h"
#include "support/log.h"
#include "support/memory.h"

enum { MARKER_VERSION = 1, CONTENT_SIZE = 26, CHECKSUM_SIZE = 8 };
enum { FLAG_RUNNING = 1, FLAG_DAMAGED = 2 };

static void read_marker(struct marker *marker)
{
    uint8_t bytes[CONTENT_SIZE + CHECKSUM_SIZE];

    if (pread(marker->descriptor, bytes, sizeof bytes, 0) != sizeof bytes)
        return;
    struct cursor file = cursor_of(bytes, sizeof bytes);
    struct cursor content = cursor_take(&file, CONTENT_SIZE);
    if (cursor_u64(&file) != XXH3_64bits(bytes, CONTENT_SIZE) ||
        cursor_u8(&content) != MARKER_VERSION)
        return;
    uint8_t flags = cursor_u8(&content);
    marker->running = flags & FLAG_RUNNING;
    marker->damaged = flags & FLAG_DAMAGED;
    marker->identity = cursor_u64(&content);
    marker->position = cursor_u64(&content);
    marker->events = cursor_u64(&content);
}

/* It follows the rest, with a checksum of its own. */
static void read_alive_time(struct marker *marker)
{
    uint8_t bytes[sizeof marker->alive_us + CHECKSUM_SIZE] = {0};
    struct cursor file = cursor_of(bytes, sizeof bytes);

    if (pread(marker->descriptor, bytes, sizeof bytes, CONTENT_SIZE + CHECKSUM_SIZE) !=
        sizeof bytes)
        return;
    int64_t alive_us = (int64_t)cursor_u64(&file);
    if (cursor_u64(&file) == XXH3_64bits(bytes, sizeof alive_us))
        marker->alive_us = alive_us;
}

bool marker_open(struct marker *marker, const char *directory, struct error *error)
{
    char *path = must_format("%s/outbox.lock", directory);

    *marker = (struct marker){.descriptor = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0640)};
    bool locked = marker->descriptor >= 0 && flock(marker->descriptor, LOCK_EX | LOCK_NB) == 0;
    if (locked) {
        read_marker(marker);
        read_alive_time(marker);
    } else if (errno == EWOULDBLOCK) {
        error_set(error, "data directory %s is in use: another ribtide has locked it", directory);
    } else {
        error_set(error, "cannot lock %s: %s", path, strerror(errno));
    }
    free(path);
    return locked;
}

void marker_write(struct marker *marker)
{
    struct buffer bytes = {0};

    buffer_put_u8(&bytes, MARKER_VERSION);
    buffer_put_u8(&bytes,
                  (marker->running ? FLAG_RUNNING : 0) | (marker->damaged ? FLAG_DAMAGED : 0));
    buffer_put_u64(&bytes, marker->identity);
    buffer_put_u64(&bytes, marker->position);
    buffer_put_u64(&bytes, marker->events);
    buffer_put_u64(&bytes, XXH3_64bits(bytes.data, bytes.length));
    marker->alive_us = clock_now().wall_us;
    buffer_put_u64(&bytes, (uint64_t)marker->alive_us);
    buffer_put_u64(&bytes,
                   XXH3_64bits(bytes.data + CONTENT_SIZE + CHECKSUM_SIZE, sizeof marker->alive_us));
    if (pwrite(marker->descriptor, bytes.data, bytes.length, 0) < 0)
        log_debug("cannot write outbox.lock: %s", strerror(errno));
    buffer_free(&bytes);
}

void marker_sync(const struct marker *marker)
{
    fdatasync(marker->descriptor);
}

void marker_close(struct marker *marker)
{
    if (marker->descriptor >= 0)
        close(marker->descriptor);
    marker->descriptor = -1;
}
