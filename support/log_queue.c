#include "support/log_queue.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <unistd.h>

#include "support/clock.h"
#include "support/thread.h"

enum { QUEUE_BYTES = 256 << 10 };

static struct {
    pthread_mutex_t lock;
    pthread_cond_t filled, emptied;
    char ring[QUEUE_BYTES];
    size_t start, length;
    uint64_t dropped; /* since the last report */
    bool busy;        /* lines are waiting, or one is being written */
    void (*on_room)(uint64_t dropped);
} queue = {.lock = PTHREAD_MUTEX_INITIALIZER,
           .filled = PTHREAD_COND_INITIALIZER,
           .emptied = PTHREAD_COND_INITIALIZER};

/* Once one line is dropped, so are all until the reader has caught up: the gap is in one place. */
bool log_queue_put(const char *line, size_t length)
{
    pthread_mutex_lock(&queue.lock);
    bool first = !queue.busy;
    if (queue.dropped || length > QUEUE_BYTES - queue.length) {
        queue.dropped++;
    } else {
        for (size_t i = 0; i < length; i++)
            queue.ring[(queue.start + queue.length++) % QUEUE_BYTES] = line[i];
        queue.busy = true;
        pthread_cond_signal(&queue.filled);
    }
    pthread_mutex_unlock(&queue.lock);
    return first;
}

/* With the lock. A pipe takes a write of this size whole, so other writers cannot split a line. */
static size_t take_line(char line[PIPE_BUF])
{
    size_t length = 0;

    while (queue.length && length < PIPE_BUF && (!length || line[length - 1] != '\n')) {
        line[length++] = queue.ring[queue.start];
        queue.start = (queue.start + 1) % QUEUE_BYTES;
        queue.length--;
    }
    return length;
}

/* There is nowhere to report a failure. */
static void write_line(const char *line, size_t length)
{
    for (size_t done = 0; done < length;) {
        ssize_t written = write(STDERR_FILENO, line + done, length - done);
        if (written > 0)
            done += (size_t)written;
        else if (written < 0 && (errno == EAGAIN || errno == EINTR))
            poll(&(struct pollfd){.fd = STDERR_FILENO, .events = POLLOUT}, 1, -1);
        else
            return;
    }
}

static void *run(void *unused)
{
    char line[PIPE_BUF];

    for (;;) {
        pthread_mutex_lock(&queue.lock);
        while (!queue.length && !queue.dropped) {
            queue.busy = false;
            pthread_cond_broadcast(&queue.emptied);
            pthread_cond_wait(&queue.filled, &queue.lock);
        }
        size_t length = take_line(line);
        uint64_t dropped = length ? 0 : queue.dropped;
        queue.dropped -= dropped;
        pthread_mutex_unlock(&queue.lock);
        if (length)
            write_line(line, length);
        else
            queue.on_room(dropped);
    }
    return unused;
}

void log_queue_start(void (*on_room)(uint64_t dropped))
{
    queue.on_room = on_room;
    pthread_detach(thread_start("log", run, NULL));
}

void log_queue_drain(int64_t patience_us)
{
    int64_t deadline_us = monotonic_us() + patience_us;

    pthread_mutex_lock(&queue.lock);
    while (queue.busy && monotonic_us() < deadline_us)
        condition_wait_until(&queue.emptied, &queue.lock, deadline_us);
    pthread_mutex_unlock(&queue.lock);
}
