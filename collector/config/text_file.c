#include "collector/config/text_file.h"

#include <errno.h>
#include <stdio.h>

#include "support/buffer.h"

enum { SIZE_LIMIT = 1 << 20 };

static bool read_bytes(const char *path, struct buffer *bytes, struct error *error)
{
    FILE *file = fopen(path, "re");

    if (!file)
        return error_set(error, "cannot read %s: %s", path, strerror(errno));
    bytes->length = fread(buffer_reserve(bytes, SIZE_LIMIT + 1), 1, SIZE_LIMIT + 1, file);
    int failure = ferror(file) ? errno : 0;
    fclose(file);
    if (failure)
        return error_set(error, "cannot read %s: %s", path, strerror(failure));
    return bytes->length <= SIZE_LIMIT || error_set(error, "%s is larger than 1 MiB", path);
}

static bool starts_with(const struct buffer *bytes, const char *mark)
{
    return bytes->length >= strlen(mark) && memcmp(bytes->data, mark, strlen(mark)) == 0;
}

/* Without a mark, UTF-16 shows in ASCII as a zero in every other byte. */
static bool is_utf16(const struct buffer *bytes)
{
    const uint8_t *at = bytes->data;

    return starts_with(bytes, "\xff\xfe") || starts_with(bytes, "\xfe\xff") ||
           (bytes->length >= 4 && !at[0] != !at[1] && !at[0] == !at[2] && !at[1] == !at[3]);
}

static bool check_text(const char *path, const struct buffer *bytes, struct error *error)
{
    if (is_utf16(bytes))
        return error_set(error, "%s is saved as UTF-16 or UTF-32: save it as UTF-8", path);
    if (bytes->length && memchr(bytes->data, '\0', bytes->length))
        return error_set(error, "%s holds NUL bytes: save it as UTF-8 text", path);
    return true;
}

char *text_file_read(const char *path, struct error *error)
{
    static const char utf8_mark[] = "\xef\xbb\xbf";
    struct buffer bytes = {0};

    if (!read_bytes(path, &bytes, error) || !check_text(path, &bytes, error)) {
        buffer_free(&bytes);
        return NULL;
    }
    if (starts_with(&bytes, utf8_mark))
        buffer_consume(&bytes, strlen(utf8_mark));
    buffer_text(&bytes);
    return (char *)bytes.data;
}
