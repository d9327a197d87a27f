/* The bytes of a file or of standard input, unpacked if they are compressed. */
#pragma once

#include <stdio.h>

#include "parsers/cursor.h"
#include "support/error.h"

struct source;

/* `proceed` is asked while a pipe is silent; false ends the input. NULL on failure. */
struct source *source_open(const char *path, bool (*proceed)(void *context), void *context,
                           struct error *error);
void source_close(struct source *source);

/* The first bytes, which are still to be read: enough to tell formats apart, unless that is all. */
struct cursor source_head(const struct source *source);
/* The next bytes, valid until the next call. None at the end, or after a failure. */
struct cursor source_next(struct source *source);
/* The same bytes for stdio. Closing the stream leaves the source open. */
FILE *source_stream(struct source *source);

struct source_state {
    uint64_t position, size; /* in the file as stored; a size of 0 is unknown */
    const char *cut_off;     /* the format of a compressed stream that ends early, or NULL */
    const char *failure;     /* NULL for none */
};

struct source_state source_state(const struct source *source);
