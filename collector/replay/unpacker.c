#include "collector/replay/unpacker.h"

#define ZLIB_CONST
#include <bzlib.h>
#include <lzma.h>
#include <stdlib.h>
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include "parsers/mrt/record.h"
#include "support/memory.h"

/* A stream says how much memory it needs. `xz -9` takes 65 MiB, and `zstd --ultra -22` 128. */
enum { MEMORY_LIMIT_LOG = 28, MEMORY_LIMIT = 1 << MEMORY_LIMIT_LOG };
enum { GZIP_ONLY = MAX_WBITS + 16 };

enum step { STEP_GOES_ON, STEP_ENDED, STEP_DAMAGED, STEP_TOO_LARGE, STEP_NO_MEMORY };

/* A library's state for one stream, and the bytes of its present step. */
struct stream {
    union {
        z_stream gzip;
        bz_stream bzip2;
        lzma_stream xz;
        ZSTD_DCtx *zstd;
    };
    const uint8_t *in;
    uint8_t *out;
    size_t in_left, out_left;
    const char *damage;
};

struct codec {
    const char *name, *command;
    bool (*begin)(struct stream *);
    enum step (*step)(struct stream *);
    void (*end)(struct stream *);
};

struct unpacker {
    const struct codec *codec;
    bool in_stream;
    struct stream stream;
};

static enum step damaged(struct stream *stream, const char *damage)
{
    stream->damage = damage;
    return STEP_DAMAGED;
}

static bool gzip_begin(struct stream *stream)
{
    stream->gzip = (z_stream){0};
    return inflateInit2(&stream->gzip, GZIP_ONLY) == Z_OK;
}

static enum step gzip_step(struct stream *stream)
{
    z_stream *gzip = &stream->gzip;

    gzip->next_in = stream->in;
    gzip->avail_in = (uInt)stream->in_left;
    gzip->next_out = stream->out;
    gzip->avail_out = (uInt)stream->out_left;
    int status = inflate(gzip, Z_NO_FLUSH);
    stream->in_left = gzip->avail_in;
    stream->out_left = gzip->avail_out;
    if (status == Z_OK || status == Z_BUF_ERROR || status == Z_STREAM_END)
        return status == Z_STREAM_END ? STEP_ENDED : STEP_GOES_ON;
    return status == Z_MEM_ERROR ? STEP_NO_MEMORY
                                 : damaged(stream, gzip->msg ? gzip->msg : zError(status));
}

static void gzip_end(struct stream *stream)
{
    inflateEnd(&stream->gzip);
}

static bool bzip2_begin(struct stream *stream)
{
    stream->bzip2 = (bz_stream){0};
    return BZ2_bzDecompressInit(&stream->bzip2, 0, 0) == BZ_OK;
}

static enum step bzip2_step(struct stream *stream)
{
    bz_stream *bzip2 = &stream->bzip2;

    bzip2->next_in = (char *)stream->in;
    bzip2->avail_in = (unsigned)stream->in_left;
    bzip2->next_out = (char *)stream->out;
    bzip2->avail_out = (unsigned)stream->out_left;
    int status = BZ2_bzDecompress(bzip2);
    stream->in_left = bzip2->avail_in;
    stream->out_left = bzip2->avail_out;
    if (status == BZ_OK || status == BZ_STREAM_END)
        return status == BZ_STREAM_END ? STEP_ENDED : STEP_GOES_ON;
    if (status == BZ_MEM_ERROR)
        return STEP_NO_MEMORY;
    return damaged(stream, status == BZ_DATA_ERROR_MAGIC ? "a stream has no header"
                                                         : "a block fails its checks");
}

static void bzip2_end(struct stream *stream)
{
    BZ2_bzDecompressEnd(&stream->bzip2);
}

static bool xz_begin(struct stream *stream)
{
    stream->xz = (lzma_stream)LZMA_STREAM_INIT;
    return lzma_stream_decoder(&stream->xz, MEMORY_LIMIT, 0) == LZMA_OK;
}

static enum step xz_step(struct stream *stream)
{
    lzma_stream *xz = &stream->xz;

    xz->next_in = stream->in;
    xz->avail_in = stream->in_left;
    xz->next_out = stream->out;
    xz->avail_out = stream->out_left;
    lzma_ret status = lzma_code(xz, LZMA_RUN);
    stream->in_left = xz->avail_in;
    stream->out_left = xz->avail_out;
    switch (status) {
    case LZMA_OK:
    case LZMA_BUF_ERROR:
        return STEP_GOES_ON;
    case LZMA_STREAM_END:
        return STEP_ENDED;
    case LZMA_MEMLIMIT_ERROR:
        return STEP_TOO_LARGE;
    case LZMA_MEM_ERROR:
        return STEP_NO_MEMORY;
    case LZMA_FORMAT_ERROR:
        return damaged(stream, "a stream has no header");
    case LZMA_OPTIONS_ERROR:
        return damaged(stream, "it names a filter or an option that liblzma does not know");
    default:
        return damaged(stream, "a block fails its checks");
    }
}

static void xz_end(struct stream *stream)
{
    lzma_end(&stream->xz);
}

static bool zstd_begin(struct stream *stream)
{
    if ((stream->zstd = ZSTD_createDCtx()))
        ZSTD_DCtx_setParameter(stream->zstd, ZSTD_d_windowLogMax, MEMORY_LIMIT_LOG);
    return stream->zstd;
}

static enum step zstd_step(struct stream *stream)
{
    ZSTD_inBuffer in = {stream->in, stream->in_left, 0};
    ZSTD_outBuffer out = {stream->out, stream->out_left, 0};
    size_t status = ZSTD_decompressStream(stream->zstd, &out, &in);

    stream->in_left -= in.pos;
    stream->out_left -= out.pos;
    switch (ZSTD_getErrorCode(status)) {
    case ZSTD_error_no_error:
        return status ? STEP_GOES_ON : STEP_ENDED;
    case ZSTD_error_frameParameter_windowTooLarge:
        return STEP_TOO_LARGE;
    case ZSTD_error_memory_allocation:
        return STEP_NO_MEMORY;
    default:
        return damaged(stream, ZSTD_getErrorName(status));
    }
}

static void zstd_end(struct stream *stream)
{
    ZSTD_freeDCtx(stream->zstd);
}

static const struct codec gzip = {"gzip", "zcat", gzip_begin, gzip_step, gzip_end};
static const struct codec bzip2 = {"bzip2", "bzcat", bzip2_begin, bzip2_step, bzip2_end};
static const struct codec xz = {"xz", "xzcat", xz_begin, xz_step, xz_end};
static const struct codec zstd = {"zstd", "zstdcat --long=31", zstd_begin, zstd_step, zstd_end};

/* A zstd file may start with a skippable frame, as pzstd's do (RFC 8878, 3.1.2). */
static const struct magic {
    uint32_t value, mask;
    const struct codec *codec;
} magics[] = {
    {0x1f8b0000, 0xffff0000, &gzip}, {0x425a6830, 0xfffffff0, &bzip2},
    {0xfd377a58, 0xffffffff, &xz},   {0x28b52ffd, 0xffffffff, &zstd},
    {0x502a4d18, 0xf0ffffff, &zstd},
};

/* Compares the bits of a stream's first four octets that `known` has. */
static const struct codec *codec_of(uint32_t start, uint32_t known)
{
    for (size_t i = 0; i < COUNT_OF(magics); i++)
        if (!((start ^ magics[i].value) & magics[i].mask & known))
            return magics[i].codec;
    return NULL;
}

struct unpacker *unpacker_new(struct cursor head)
{
    /* MRT starts with the time, which in April 2005 read "BZh9". */
    const struct codec *codec =
        mrt_recognise(head) ? NULL : codec_of(cursor_u32(&head), UINT32_MAX);

    return codec ? must_copy(&(struct unpacker){.codec = codec}, sizeof(struct unpacker)) : NULL;
}

static void end_stream(struct unpacker *unpacker)
{
    if (unpacker->in_stream)
        unpacker->codec->end(&unpacker->stream);
    unpacker->in_stream = false;
}

void unpacker_free(struct unpacker *unpacker)
{
    if (unpacker)
        end_stream(unpacker);
    free(unpacker);
}

/* The formats differ in their first octet. Their libraries check the rest. */
static enum step begin_stream(struct unpacker *unpacker, struct cursor input)
{
    const struct codec *codec = codec_of((uint32_t)cursor_u8(&input) << 24, 0xff000000);

    if (!codec)
        return damaged(&unpacker->stream, "what follows a stream is not compressed");
    unpacker->codec = codec;
    unpacker->in_stream = codec->begin(&unpacker->stream);
    return unpacker->in_stream ? STEP_GOES_ON : STEP_NO_MEMORY;
}

static enum step step_stream(struct unpacker *unpacker, struct cursor *input,
                             struct unpacked *output)
{
    struct stream *stream = &unpacker->stream;

    stream->in = input->data;
    stream->in_left = input->length;
    stream->out = output->data + output->length;
    stream->out_left = output->capacity - output->length;

    enum step step = unpacker->codec->step(stream);
    cursor_skip(input, input->length - stream->in_left);
    output->length = output->capacity - stream->out_left;
    if (step == STEP_ENDED)
        end_stream(unpacker);
    return step;
}

bool unpacker_step(struct unpacker *unpacker, struct cursor *input, struct unpacked *output,
                   struct error *error)
{
    enum step step = STEP_GOES_ON;

    while (!unpacker->in_stream && input->length && !*input->data)
        cursor_skip(input, 1);
    if (!unpacker->in_stream && input->length)
        step = begin_stream(unpacker, *input);
    if (unpacker->in_stream)
        step = step_stream(unpacker, input, output);

    const struct codec *codec = unpacker->codec;
    if (step == STEP_DAMAGED)
        return error_set(error, "the %s data is damaged: %s", codec->name, unpacker->stream.damage);
    if (step == STEP_TOO_LARGE)
        return error_set(error,
                         "the %s data needs over %d MiB to unpack; try: %s FILE | ribtide replay -",
                         codec->name, MEMORY_LIMIT >> 20, codec->command);
    return step != STEP_NO_MEMORY || error_set(error, "no memory to unpack %s data", codec->name);
}

const char *unpacker_unfinished(const struct unpacker *unpacker)
{
    return unpacker->in_stream ? unpacker->codec->name : NULL;
}
