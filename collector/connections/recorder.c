#include "collector/connections/recorder.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "collector/connections/counters.h"
#include "collector/connections/record_name.h"
#include "collector/connections/sockets.h"
#include "support/clock.h"
#include "support/files.h"
#include "support/list.h"
#include "support/log.h"
#include "support/memory.h"

enum { QUEUE_LIMIT = 64 << 20 };

const struct setting record_settings[] = {
    {.key = "record",
     .flag = "record",
     .type = SETTING_TEXT,
     .argument = "DIR",
     .offset = offsetof(struct record_options, directory),
     .help = "Save each connection's raw feed in this directory, for replay."},
    {.key = "record_max_bytes",
     .type = SETTING_BYTES,
     .preset = "10G",
     .minimum = 1,
     .offset = offsetof(struct record_options, max_bytes),
     .help = "Recording stops when the directory's recordings have this size."},
    {.key = "record_file_bytes",
     .type = SETTING_BYTES,
     .preset = "1G",
     .minimum = 1,
     .offset = offsetof(struct record_options, file_bytes),
     .help = "One connection's recording stops at this size."},
    {0},
};

struct recorder {
    const struct record_options *options;
    pthread_t thread;
    pthread_mutex_t mutex;
    pthread_cond_t changed;
    struct list chunks;
    bool stopping;
    atomic_size_t queued_bytes;
    uint64_t stored_bytes; /* the writer's */
};

struct recording {
    struct recorder *recorder;
    char *path;
    atomic_bool cut; /* nothing more is queued */
    /* The writer's: */
    int file;
    uint64_t length;
    bool finished;
};

struct chunk {
    struct link link;
    struct recording *recording;
    size_t length; /* 0 ends the recording */
    uint8_t bytes[];
};

static void cut(struct recording *recording, const char *why)
{
    if (atomic_exchange(&recording->cut, true))
        return;
    connection_count(RECORDINGS_CUT, 1);
    log_warning("recording %s stops here: %s", recording->path, why);
}

static uint64_t measure_recordings(const char *path)
{
    DIR *directory = opendir(path);
    uint64_t total = 0;
    struct stat status;

    if (!directory)
        return 0;
    for (const struct dirent *entry; (entry = readdir(directory));)
        if (record_name_parse(entry->d_name, &(struct endpoint){0}) &&
            fstatat(dirfd(directory), entry->d_name, &status, 0) == 0)
            total += (uint64_t)status.st_size;
    closedir(directory);
    return total;
}

/* This and the next return why the recording must stop, or NULL. */
static const char *create_file(struct recording *recording)
{
    recording->file = open(recording->path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0640);
    if (recording->file < 0)
        return strerror(errno);
    return descriptor_is_reserved(recording->file) ? "too few descriptors are left" : NULL;
}

static const char *append(struct recording *recording, struct cursor bytes)
{
    struct recorder *recorder = recording->recorder;
    const struct record_options *options = recorder->options;

    while (bytes.length) {
        if (recorder->stored_bytes >= options->max_bytes)
            return "the directory has reached [bmp] record_max_bytes";
        if (recording->length >= options->file_bytes)
            return "the file has reached [bmp] record_file_bytes";
        const char *failure = recording->file < 0 ? create_file(recording) : NULL;
        if (failure)
            return failure;

        size_t room = MIN(options->max_bytes - recorder->stored_bytes,
                          options->file_bytes - recording->length);
        ssize_t written = write(recording->file, bytes.data, MIN(bytes.length, room));
        if (written < 0)
            return strerror(errno);
        cursor_skip(&bytes, (size_t)written);
        recording->length += (size_t)written;
        recorder->stored_bytes += (size_t)written;
        connection_count(RECORDED_BYTES, written);
    }
    return NULL;
}

static void finish(struct recording *recording)
{
    recording->finished = true;
    if (recording->file < 0)
        return;
    close(recording->file);
    if (!recording->length)
        unlink(recording->path);
}

static void store(struct recorder *recorder, const struct chunk *chunk)
{
    struct recording *recording = chunk->recording;

    /* The operator may have made room since the directory filled. */
    if (!recording->length && recorder->stored_bytes >= recorder->options->max_bytes)
        recorder->stored_bytes = measure_recordings(recorder->options->directory);

    const char *failure = append(recording, cursor_of(chunk->bytes, chunk->length));
    if (failure)
        cut(recording, failure);
    if (failure || !chunk->length)
        finish(recording);
}

/* NULL once the recorder is stopping and all is written. */
static struct chunk *next_chunk(struct recorder *recorder)
{
    pthread_mutex_lock(&recorder->mutex);
    while (!recorder->chunks.first && !recorder->stopping)
        pthread_cond_wait(&recorder->changed, &recorder->mutex);
    struct chunk *chunk = LINK_OWNER(recorder->chunks.first, struct chunk, link);
    if (chunk)
        list_remove(&recorder->chunks, &chunk->link);
    pthread_mutex_unlock(&recorder->mutex);
    return chunk;
}

static void *write_chunks(void *context)
{
    struct recorder *recorder = context;

    recorder->stored_bytes = measure_recordings(recorder->options->directory);
    for (struct chunk *chunk; (chunk = next_chunk(recorder)); free(chunk)) {
        if (!chunk->recording->finished)
            store(recorder, chunk);
        recorder->queued_bytes -= sizeof *chunk + chunk->length;
        if (!chunk->length) {
            free(chunk->recording->path);
            free(chunk->recording);
        }
    }
    return NULL;
}

struct recorder *recorder_start(const struct record_options *options, struct error *error)
{
    if (!directory_make(options->directory, error))
        return NULL;

    struct recorder *recorder = must_calloc(1, sizeof *recorder);
    recorder->options = options;
    pthread_mutex_init(&recorder->mutex, NULL);
    pthread_cond_init(&recorder->changed, NULL);
    int failure = access(options->directory, W_OK) != 0
                      ? errno
                      : pthread_create(&recorder->thread, NULL, write_chunks, recorder);
    if (!failure)
        return recorder;
    error_set(error, "cannot record in %s: %s", options->directory, strerror(failure));
    free(recorder);
    return NULL;
}

void recorder_stop(struct recorder *recorder)
{
    pthread_mutex_lock(&recorder->mutex);
    recorder->stopping = true;
    pthread_cond_signal(&recorder->changed);
    pthread_mutex_unlock(&recorder->mutex);
    pthread_join(recorder->thread, NULL);
    free(recorder);
}

struct recording *recording_begin(struct recorder *recorder, const struct endpoint *router)
{
    struct recording *recording = must_calloc(1, sizeof *recording);
    char *name = record_name_format(router, clock_now().wall_us);

    recording->recorder = recorder;
    recording->path = must_format("%s/%s", recorder->options->directory, name);
    recording->file = -1;
    free(name);
    return recording;
}

static void enqueue(struct recording *recording, const void *bytes, size_t length)
{
    struct recorder *recorder = recording->recorder;
    struct chunk *chunk = must_realloc(NULL, 1, sizeof *chunk + length);

    *chunk = (struct chunk){.recording = recording, .length = length};
    memcpy(chunk->bytes, bytes, length);
    recorder->queued_bytes += sizeof *chunk + length;
    pthread_mutex_lock(&recorder->mutex);
    list_append(&recorder->chunks, &chunk->link);
    pthread_cond_signal(&recorder->changed);
    pthread_mutex_unlock(&recorder->mutex);
}

void recording_add(struct recording *recording, const uint8_t *bytes, size_t length)
{
    if (recording->recorder->queued_bytes >= QUEUE_LIMIT)
        cut(recording, "the disk is slower than the routers");
    if (length && !recording->cut)
        enqueue(recording, bytes, length);
}

void recording_end(struct recording *recording)
{
    enqueue(recording, "", 0);
}
