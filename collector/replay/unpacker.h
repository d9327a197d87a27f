/* Unpacks gzip, bzip2, xz and zstd, a piece at a time and in bounded memory.
 *
 * Each of these formats allows a file to be several streams, one after another: `cat` makes such
 * files, and so do the parallel compressors. The streams may even be of different formats, and
 * zeros between or after them are padding. */
#pragma once

#include "parsers/cursor.h"
#include "support/error.h"

struct unpacker;

/* NULL if these first bytes of a file are not compressed. */
struct unpacker *unpacker_new(struct cursor head);
void unpacker_free(struct unpacker *unpacker);

struct unpacked {
    uint8_t *data;
    size_t length, capacity;
};

/* Takes some of `input` and adds to `output`, which must have room. If it adds nothing and no
 * input is left, it needs more. False for data that it cannot read. */
bool unpacker_step(struct unpacker *unpacker, struct cursor *input, struct unpacked *output,
                   struct error *error);
/* The format of a stream that has begun and not ended, or NULL. */
const char *unpacker_unfinished(const struct unpacker *unpacker);
