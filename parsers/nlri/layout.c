#include "parsers/nlri/layout.h"

#include "parsers/nlri/readers.h"

enum { HEADER_OCTETS = 2 };

static const struct route_layout *layout_of(const struct route_layouts *layouts, uint16_t type)
{
    for (size_t i = 0; i < layouts->count; i++)
        if (layouts->rows[i].type == type)
            return &layouts->rows[i];
    return NULL;
}

/* Decodes part number `index` without describing it, and gives its bytes. False at the end. */
static bool measure_part(struct part_reader *reader, const struct route_layout *layout,
                         size_t index, struct cursor *bytes)
{
    struct fields ignored = fields_ignored(), *fields = reader->fields;
    struct cursor start = reader->value;

    if (index == LAYOUT_MAX_PARTS || !layout->parts[index].decode)
        return false;
    if (layout->parts[index].role == PART_OPTIONAL && !start.length)
        return false;
    reader->fields = &ignored;
    layout->parts[index].decode(reader, &layout->parts[index]);
    reader->fields = fields;
    *bytes = cursor_between(start, &reader->value);
    return !reader->value.failed;
}

void layout_read(const struct route_layouts *layouts, struct cursor *cursor, struct nlri *nlri)
{
    nlri->has_route_type = true;
    nlri->route_type = cursor_u8(cursor);

    const struct route_layout *layout = layout_of(layouts, nlri->route_type);
    struct part_reader reader = {layouts, cursor_sized8(cursor), nlri, NULL};
    struct cursor bytes;

    nlri->unusual = !layout;
    for (size_t i = 0; layout && measure_part(&reader, layout, i, &bytes);)
        i++;
    /* Type 0 is reserved, and is what the start of a path identifier reads as. */
    if (!nlri->route_type || (layout && !cursor_finished(&reader.value)))
        cursor_fail(cursor);
}

static struct cursor value_of(const struct nlri *nlri)
{
    struct cursor value = nlri->wire;

    cursor_skip(&value, HEADER_OCTETS);
    return value;
}

size_t layout_write_key(const struct route_layouts *layouts, const struct nlri *nlri, uint8_t *out)
{
    const struct route_layout *layout = layout_of(layouts, nlri->route_type);
    struct part_reader reader = {layouts, value_of(nlri), &(struct nlri){.rd = 0}, NULL};
    size_t length = nlri->wire.length;
    struct cursor bytes;

    memcpy(out, nlri->wire.data, length);
    for (size_t i = 0; layout && measure_part(&reader, layout, i, &bytes); i++) {
        if (layout->parts[i].role == PART_PROPERTY)
            memset(out + (bytes.data - nlri->wire.data), 0, bytes.length);
        else if (layout->parts[i].role == PART_OPTIONAL)
            length -= bytes.length;
    }
    out[1] = (uint8_t)(length - HEADER_OCTETS);
    return length;
}

static bool is_zero(struct cursor bytes)
{
    while (bytes.length)
        if (cursor_u8(&bytes))
            return false;
    return true;
}

void layout_describe(const struct route_layouts *layouts, const struct nlri *nlri,
                     struct fields *fields)
{
    const struct route_layout *layout = layout_of(layouts, nlri->route_type);
    struct part_reader reader = {layouts, value_of(nlri), &(struct nlri){.rd = 0}, fields};
    struct part_reader ahead = reader;
    struct cursor bytes;

    if (!layout) {
        fields->bytes(fields, "hex", reader.value);
        return;
    }
    fields->word(fields, "type", layout->name);
    for (size_t i = 0; measure_part(&ahead, layout, i, &bytes); i++) {
        const struct part *part = &layout->parts[i];
        if (part->role < PART_PROPERTY || !is_zero(bytes))
            part->decode(&reader, part);
        reader.value = ahead.value;
    }
}

void part_rd(struct part_reader *reader, const struct part *part)
{
    (void)part;
    nlri_read_rd(&reader->value, reader->nlri);
}

void part_u8(struct part_reader *reader, const struct part *part)
{
    reader->fields->number(reader->fields, part->name, cursor_u8(&reader->value));
}

void part_u32(struct part_reader *reader, const struct part *part)
{
    reader->fields->number(reader->fields, part->name, cursor_u32(&reader->value));
}

void part_take_address(struct part_reader *reader, const struct part *part, size_t octets)
{
    struct address address = address_read(&reader->value, octets);

    reader->fields->address(reader->fields, part->name, &address);
    if (part->role == PART_PREFIX)
        reader->nlri->prefix = (struct prefix){address, (uint8_t)(address.length * 8)};
}

void part_address(struct part_reader *reader, const struct part *part)
{
    size_t bits = cursor_u8(&reader->value);

    if (bits % 8)
        cursor_fail(&reader->value);
    part_take_address(reader, part, bits / 8);
}

/* A route that answers an answer is defined nowhere, and would make the work exponential. */
static bool holds_a_route(const struct route_layouts *layouts, struct cursor route)
{
    const struct route_layout *layout = layout_of(layouts, cursor_u8(&route));
    return layout && layout->parts[0].decode != part_rd;
}

void part_route(struct part_reader *reader, const struct part *part)
{
    struct fields *fields = reader->fields;
    struct cursor start = reader->value;
    struct nlri inner = {0};

    if (holds_a_route(reader->layouts, start))
        cursor_fail(&reader->value);
    layout_read(reader->layouts, &reader->value, &inner);
    if (reader->value.failed)
        return;
    inner.wire = cursor_between(start, &reader->value);
    reader->nlri->has_rd = inner.has_rd;
    reader->nlri->rd = inner.rd;
    reader->nlri->unusual |= inner.unusual;
    fields->open(fields, part->name);
    fields->number(fields, "route_type", inner.route_type);
    layout_describe(reader->layouts, &inner, fields);
    fields->close(fields);
}
