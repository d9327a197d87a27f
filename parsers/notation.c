#include "parsers/notation.h"

#include <stdio.h>

bool fields_are_ignored(const struct fields *fields)
{
    return fields->word == fields_ignored().word;
}

void fields_octets(struct fields *fields, const char *name, struct cursor value)
{
    static const char digits[] = "0123456789abcdef";
    char text[16 * 3] = "";

    for (size_t at = 0; value.length && at < sizeof text; at += 3) {
        uint8_t octet = cursor_u8(&value);
        if (at)
            text[at - 1] = ':';
        text[at] = digits[octet >> 4];
        text[at + 1] = digits[octet & 15];
    }
    fields->word(fields, name, text);
}

void fields_read_address(struct fields *fields, const char *name, struct cursor *value,
                         size_t octets)
{
    struct address address = address_read(value, octets);
    fields->address(fields, name, &address);
}

void fields_code(struct fields *fields, const char *name, const char *known, unsigned number)
{
    char text[sizeof "4294967295"];

    snprintf(text, sizeof text, "%u", number);
    fields->word(fields, name, known ? known : text);
}

float float_of_bits(uint32_t bits)
{
    float value;

    memcpy(&value, &bits, sizeof value);
    return value;
}
