#include "collector/replay/sniff.h"

#include <ctype.h>

#include "support/buffer.h"
#include "support/memory.h"

enum { TEXT_SAMPLE = 512, SHOWN_BYTES = 8 };

#define MAGIC(bytes) bytes, sizeof(bytes) - 1

static const struct signature {
    size_t offset;
    const char *magic;
    size_t length;
    const char *description;
} signatures[] = {
    {0, MAGIC("\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff"),
     "raw BGP messages; BGP is read from a pcap file, which says who sent what"},
    {0, MAGIC("PK\x03\x04"), "a zip archive; unpack it with unzip"},
    {0,
     MAGIC("\xfd"
           "7zXZ\0"),
     "xz data that is compressed again; try: xzcat FILE | ribtide replay -"},
    {0, MAGIC("BZh"), "bzip2 data that is compressed again; try: bzcat FILE | ribtide replay -"},
    {0, MAGIC("\x28\xb5\x2f\xfd"),
     "zstd data that is compressed again; try: zstdcat FILE | ribtide replay -"},
    {0, MAGIC("\x04\x22\x4d\x18"), "lz4 data; try: lz4cat FILE | ribtide replay -"},
    {0, MAGIC("\x1f\x8b"), "gzip data that is compressed again; try: zcat FILE | ribtide replay -"},
    {0, MAGIC("7z\xbc\xaf"), "a 7-Zip archive; unpack it first"},
    {257, MAGIC("ustar"), "a tar archive; unpack it with tar"},
    {0, MAGIC("OBMP"), "OpenBMP's Kafka messages, which wrap BMP in headers of their own"},
    {0, MAGIC("PROXY "), "a stream that starts with a load balancer's PROXY header"},
    {0, MAGIC("\r\n\r\n\0\r\nQUIT\n"), "a stream that starts with a load balancer's PROXY header"},
    {0, MAGIC("SQLite format 3"), "an SQLite database; query it with sqlite3"},
    {0,
     MAGIC("\x7f"
           "ELF"),
     "a program"},
    {0, MAGIC("%PDF"), "a PDF document"},
    {0, MAGIC("\x89PNG"), "a PNG image"},
    {0, MAGIC("version https://git-lfs"), "a Git LFS pointer; fetch the file with git lfs pull"},
    {0, MAGIC("\xff\xfe"), "UTF-16 text, which is what PowerShell's > makes of binary data"},
    {0, MAGIC("\xfe\xff"), "UTF-16 text"},
};

static const char *describe_signature(struct cursor head)
{
    for (const struct signature *known = signatures; known < signatures + COUNT_OF(signatures);
         known++) {
        struct cursor bytes = head;
        cursor_skip(&bytes, known->offset);
        if (cursor_equal(cursor_take(&bytes, known->length),
                         cursor_of(known->magic, known->length)))
            return known->description;
    }
    return NULL;
}

static const char *describe_text(struct cursor head)
{
    struct cursor sample =
        cursor_take(&head, head.length < TEXT_SAMPLE ? head.length : TEXT_SAMPLE);
    size_t visible = 0, hex_digits = 0;
    uint8_t first = 0;

    while (sample.length) {
        uint8_t byte = cursor_u8(&sample);
        if (iscntrl(byte) && !isspace(byte))
            return NULL;
        if (!first && isgraph(byte))
            first = byte;
        visible += !isspace(byte);
        hex_digits += isxdigit(byte) != 0;
    }
    if (first == '{' || first == '[')
        return "JSON or other text; a feed is the binary stream that a router sends";
    /* A dump's column of characters takes up to a third of it. */
    if (isxdigit(first) && hex_digits * 5 >= visible * 3)
        return "a hex dump; turn it into bytes with xxd -r, or xxd -r -p";
    return "text; a feed is the binary stream that a router sends";
}

static const char *describe_bitmap(struct cursor head)
{
    return cursor_u16(&head) == ('B' << 8 | 'M')
               ? "a Windows bitmap, which shares only its name with the BGP Monitoring Protocol"
               : NULL;
}

/* In the early drafts the message type follows the version. */
static const char *describe_old_bmp(struct cursor head)
{
    uint8_t version = cursor_u8(&head), type = cursor_u8(&head);

    if (head.failed || type > 4 || (version != 1 && version != 2))
        return NULL;
    return version == 1 ? "BMP version 1, an early draft; set the router to version 3"
                        : "BMP version 2, an early draft; set the router to version 3";
}

/* RFC 7854, 4.1. No message is 16 MiB long; for the rest, the session gives the better reason. */
static bool starts_like_bmp(struct cursor head)
{
    uint8_t version = cursor_u8(&head);

    return (version == 3 || version == 4) && cursor_u8(&head) == 0;
}

static bool refuse_unknown(struct cursor head, struct error *error)
{
    struct buffer shown = {0};

    for (int i = 0; i < SHOWN_BYTES && head.length; i++)
        buffer_format(&shown, " %02x", cursor_u8(&head));
    error_set(error,
              "not a BMP feed, a packet capture or MRT: it starts with%s, and BMP with 03 00 00; "
              "it may have been recorded from the middle of a message",
              buffer_text(&shown));
    buffer_free(&shown);
    return false;
}

bool sniff_bmp(struct cursor head, struct error *error)
{
    static const char *(*const describers[])(struct cursor) = {describe_signature, describe_text,
                                                               describe_bitmap, describe_old_bmp};

    if (!head.length)
        return error_set(error, "not a BMP feed: it is empty");
    if (starts_like_bmp(head))
        return true;
    for (size_t i = 0; i < COUNT_OF(describers); i++) {
        const char *description = describers[i](head);
        if (description)
            return error_set(error, "not a BMP feed: it looks like %s", description);
    }
    return refuse_unknown(head, error);
}
