/* Saves raw feeds for `replay`, a file per connection. A thread of its own does the writing, so a
 * slow or full disk ends a recording and never holds up a router. */
#pragma once

#include "collector/net/endpoint.h"
#include "support/setting.h"

struct record_options {
    char *directory; /* NULL records nothing */
    uint64_t max_bytes, file_bytes;
};

extern const struct setting record_settings[];

struct recorder;
struct recording;

/* Makes the directory if it is missing. The options outlive the recorder. NULL on failure. */
struct recorder *recorder_start(const struct record_options *options, struct error *error);
/* After the last recording has ended. Writes what is waiting. */
void recorder_stop(struct recorder *recorder);

/* For any one thread per recording. None of them waits for the disk. */
struct recording *recording_begin(struct recorder *recorder, const struct endpoint *router);
void recording_add(struct recording *recording, const uint8_t *bytes, size_t length);
void recording_end(struct recording *recording);
