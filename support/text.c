#include "support/text.h"

#include <stdio.h>
#include <string.h>

/* RFC 3629, section 4 */
size_t utf8_sequence_length(const uint8_t *bytes, size_t available)
{
    uint8_t first = bytes[0];

    if (first < 0x80)
        return 1;
    size_t length = first < 0xe0 ? 2 : first < 0xf0 ? 3 : 4;
    if (first < 0xc2 || first > 0xf4 || length > available)
        return 0;

    uint8_t lowest = first == 0xe0 ? 0xa0 : first == 0xf0 ? 0x90 : 0x80;
    uint8_t highest = first == 0xed ? 0x9f : first == 0xf4 ? 0x8f : 0xbf;
    if (bytes[1] < lowest || bytes[1] > highest)
        return 0;
    for (size_t i = 2; i < length; i++)
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
    return length;
}

bool text_is_utf8(const char *text)
{
    for (size_t left = strlen(text), length; left; text += length, left -= length)
        if (!(length = utf8_sequence_length((const uint8_t *)text, left)))
            return false;
    return true;
}

char *text_make_valid(const uint8_t *bytes, size_t length, char *out, size_t size)
{
    static const uint8_t replacement[] = {0xef, 0xbf, 0xbd};
    size_t written = 0;

    while (length && !bytes[length - 1])
        length--;
    for (size_t at = 0; at < length;) {
        size_t valid = bytes[at] ? utf8_sequence_length(bytes + at, length - at) : 0;
        size_t needed = valid ? valid : sizeof replacement;
        if (written + needed >= size)
            break;
        memcpy(out + written, valid ? bytes + at : replacement, needed);
        written += needed;
        at += valid ? valid : 1;
    }
    out[written] = '\0';
    return out;
}

static bool is_control(const uint8_t *bytes, size_t length)
{
    if (length == 1)
        return bytes[0] < 0x20 || bytes[0] == 0x7f;
    return bytes[0] == 0xc2 && bytes[1] < 0xa0;
}

char *text_printable(const char *text, char *out, size_t size)
{
    const uint8_t *at = (const uint8_t *)text, *end = at + strlen(text);
    size_t written = 0;

    while (at < end && written + sizeof "\\xNN" <= size) {
        size_t valid = utf8_sequence_length(at, (size_t)(end - at));
        if (!valid || is_control(at, valid)) {
            written += (size_t)snprintf(out + written, size - written, "\\x%02x", *at++);
            continue;
        }
        memcpy(out + written, at, valid);
        written += valid;
        at += valid;
    }
    out[written] = '\0';
    return out;
}
