#include "tests/unit/helpers/described.h"

#include <jansson.h>
#include <stdlib.h>

#include "parsers/nlri/readers.h"
#include "parsers/nlri/reading.h"
#include "sinks/event/route_json.h"
#include "tests/unit/helpers/unit.h"

void assert_members(struct buffer *members, const char *expected)
{
    for (size_t i = 0; i < members->length; i++)
        if (members->data[i] == '"')
            members->data[i] = '\'';
    assert_string_equal(buffer_text(members), expected);
    buffer_free(members);
}

static void assert_valid_and_free(struct buffer *members)
{
    struct buffer object = {0};
    json_error_t error;

    buffer_format(&object, "{%s}", buffer_text(members));
    json_t *parsed =
        json_loads(buffer_text(&object), JSON_REJECT_DUPLICATES | JSON_DECODE_INT_AS_REAL, &error);
    if (!parsed)
        fail_msg("%s in %s", error.text, buffer_text(&object));
    json_decref(parsed);
    buffer_free(&object);
    buffer_free(members);
}

typedef void damage_check(const void *context, struct cursor damaged);

/* Each copy is allocated exactly, so that ASan sees a read past it. */
static void check_copy(struct cursor sample, size_t at, uint8_t octet, damage_check *check,
                       const void *context)
{
    uint8_t *copy = malloc(sample.length);

    memcpy(copy, sample.data, sample.length);
    copy[at] = octet;
    check(context, cursor_of(copy, sample.length));
    free(copy);
}

static void damage(struct cursor sample, damage_check *check, const void *context)
{
    for (size_t at = 0; at < sample.length; at++) {
        uint8_t was = sample.data[at];
        uint8_t octets[] = {0, 1, 4, 0x80, 0xff, was + 1, was - 1, was + 2, was ^ 0x10};
        for (size_t i = 0; i < sizeof octets; i++)
            check_copy(sample, at, octets[i], check, context);
        check_copy(cursor_of(sample.data, at + 1), at, was, check, context);
    }
}

static struct nlri read_one(const struct family_class *class, struct cursor bytes, bool withdrawal)
{
    struct nlri_block block = {class, bytes, .withdrawal = withdrawal};
    struct nlri nlri;

    assert_true(nlri_next(&block, &nlri));
    assert_int_equal(block.bytes.length, 0);
    return nlri;
}

/* A table stores the key alone, so it must give back what scopes match on, and be its own key. */
static void assert_key_holds(const struct family_class *class, const struct nlri *nlri)
{
    uint8_t *key = malloc(nlri->wire.length), *again = malloc(nlri->wire.length);
    size_t length = class->write_key(nlri, key);
    struct nlri stored = read_one(class, cursor_of(key, length), true);

    assert_true(length <= nlri->wire.length);
    assert_int_equal(stored.rd, nlri->rd);
    assert_int_equal(stored.route_type, nlri->route_type);
    assert_memory_equal(&stored.prefix, &nlri->prefix, sizeof stored.prefix);
    assert_int_equal(class->write_key(&stored, again), length);
    assert_memory_equal(again, key, length);
    free(key);
    free(again);
}

static void check_block(const void *class, struct cursor bytes)
{
    struct nlri_block block = {.class = class, .bytes = bytes};
    struct nlri nlri;

    while (nlri_next(&block, &nlri)) {
        struct buffer members = {0};
        assert_true(nlri.wire.length > 0);
        json_nlri(&members, class, &nlri);
        assert_valid_and_free(&members);
        if (block.class->write_key)
            assert_key_holds(class, &nlri);
    }
}

static void assert_reading_found(const struct family_class *class, struct cursor bytes,
                                 bool add_path)
{
    struct nlri_block block = {.class = class, .bytes = bytes};

    for (int belief = 0; belief < 2; belief++) {
        struct nlri_reading reading = {.add_path = belief};
        if (nlri_choose_reading(block, &reading).doubt != DOUBT_NONE ||
            reading.add_path != add_path)
            fail_msg("the sample also reads %s a path identifier: have the reader refuse that, or "
                     "mark it unusual",
                     add_path ? "without" : "with");
    }
}

static void assert_path_ids_found(const struct family_class *class, struct cursor bytes)
{
    static const uint32_t ids[] = {0, 1, 2, 33, 255, 256, 65535, 65536, 100000};

    assert_reading_found(class, bytes, false);
    for (size_t i = 0; i < sizeof ids / sizeof ids[0]; i++) {
        struct buffer block = {0};
        buffer_put_u32(&block, ids[i]);
        buffer_put(&block, bytes.data, bytes.length);
        assert_reading_found(class, cursor_of(block.data, block.length), true);
        buffer_free(&block);
    }
}

static bool compare_nlri(const struct family_class *class, struct cursor bytes,
                         const char *expected)
{
    struct nlri nlri = read_one(class, bytes, false);
    struct buffer members = {0};

    if (class->read != ip_nlri_read && class->name && !class->write_key)
        fail_msg("%s needs write_key, or its purges will not be read back", class->name);
    json_nlri(&members, class, &nlri);
    assert_members(&members, expected);
    damage(bytes, check_block, class);
    return nlri.unusual;
}

void assert_nlri(struct family family, const char *digits, const char *expected)
{
    assert_false(compare_nlri(family_class_of(family), hex(digits), expected));
    assert_path_ids_found(family_class_of(family), hex(digits));
}

void assert_nlri_unusual(struct family family, const char *digits, const char *expected)
{
    assert_true(compare_nlri(family_class_of(family), hex(digits), expected));
}

void assert_nlri_refused(struct family family, const char *digits)
{
    struct nlri_block block = {.class = family_class_of(family), .bytes = hex(digits)};
    struct nlri nlri;

    assert_false(nlri_next(&block, &nlri));
    assert_true(block.bytes.failed);
}

void assert_nlri_key(struct family family, const char *digits, const char *key)
{
    const struct family_class *class = family_class_of(family);
    struct nlri nlri = read_one(class, hex(digits), false);
    static uint8_t written[UINT16_MAX];
    struct cursor expected = hex(key);

    assert_int_equal(class->write_key(&nlri, written), expected.length);
    assert_memory_equal(written, expected.data, expected.length);
}

/* Returns whether the attribute is sound. */
static bool attribute_to_json(uint8_t code, struct cursor value, struct buffer *members)
{
    const uint8_t header[] = {
        4, 0, 0xd0, code, (uint8_t)(value.length >> 8), (uint8_t)value.length};
    uint8_t *set = malloc(sizeof header + value.length);
    struct attributes attributes;

    cursor_copy(&(struct cursor){value.data, value.length, false},
                mempcpy(set, header, sizeof header), value.length);
    attributes_decode(cursor_of(set, sizeof header + value.length), &attributes);
    json_further_attributes(members, &attributes);
    free(set);
    return !attributes.malformed.code;
}

static void check_attribute(const void *code, struct cursor value)
{
    struct buffer members = {0};

    attribute_to_json(*(const uint8_t *)code, value, &members);
    assert_valid_and_free(&members);
}

void assert_attribute(uint8_t code, const char *digits, const char *expected)
{
    struct buffer members = {0};

    assert_true(attribute_to_json(code, hex(digits), &members));
    assert_members(&members, expected);
    damage(hex(digits), check_attribute, &code);
}

void assert_attribute_malformed(uint8_t code, const char *digits)
{
    struct buffer members = {0};

    assert_false(attribute_to_json(code, hex(digits), &members));
    assert_ptr_equal(strstr(buffer_text(&members), "\"unknown_attributes\""), members.data);
    buffer_free(&members);
}
