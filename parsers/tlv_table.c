#include "parsers/tlv_table.h"

#include "parsers/notation.h"

bool typed_value_next(enum tlv_framing framing, struct cursor *list, struct typed_value *tlv)
{
    struct cursor header;

    if (!list->length)
        return false;
    if (framing == TLV_16_16 && cursor_take_header(list, 4, &header)) {
        tlv->type = cursor_u16(&header);
        tlv->value = cursor_take(list, cursor_u16(&header));
        return !list->failed;
    }
    tlv->type = cursor_u8(list);
    if (framing == TLV_8_8 || (framing == TLV_8_BY_TYPE && tlv->type < 128))
        tlv->value = cursor_sized8(list);
    else
        tlv->value = cursor_sized16(list);
    return !list->failed;
}

bool value_is_sound(value_describer *describe, struct cursor value)
{
    struct fields ignored = fields_ignored();

    describe(&value, NULL, &ignored);
    return cursor_finished(&value);
}

struct walk {
    enum tlv_framing framing;
    const struct tlv_kind *kinds;
    struct cursor list;
    uint64_t seen; /* a bit per row */
    struct typed_value tlv;
    const struct tlv_kind *kind; /* NULL if the TLV is to be kept as bytes */
    bool first;                  /* of its kind */
};

static bool walk_next(struct walk *walk)
{
    size_t row = 0;

    if (!typed_value_next(walk->framing, &walk->list, &walk->tlv))
        return false;
    while (walk->kinds[row].name && walk->kinds[row].type != walk->tlv.type)
        row++;

    const struct tlv_kind *kind = &walk->kinds[row];
    walk->kind = NULL;
    walk->first = kind->name && !(walk->seen >> row & 1);
    if ((walk->first || kind->count == TLV_MANY) &&
        value_is_sound(kind->describe, walk->tlv.value)) {
        walk->kind = kind;
        walk->seen |= UINT64_C(1) << row;
    }
    return true;
}

/* The present TLV and all later ones of its kind. */
static void describe_many(struct walk walk, struct fields *fields)
{
    const struct tlv_kind *kind = walk.kind;

    fields->open_list(fields, kind->name);
    do {
        if (walk.kind == kind)
            kind->describe(&walk.tlv.value, NULL, fields);
    } while (walk_next(&walk));
    fields->close_list(fields);
}

/* Returns whether any TLV was left out. */
static bool describe_known(struct walk walk, struct fields *fields)
{
    bool left_out = false;

    while (walk_next(&walk)) {
        if (!walk.kind)
            left_out = true;
        else if (walk.kind->count == TLV_ONE)
            walk.kind->describe(&walk.tlv.value, walk.kind->name, fields);
        else if (walk.first)
            describe_many(walk, fields);
    }
    return left_out;
}

static void describe_others(struct walk walk, struct fields *fields)
{
    fields->open_list(fields, "tlvs");
    while (walk_next(&walk)) {
        if (walk.kind)
            continue;
        fields->open(fields, NULL);
        fields->number(fields, "type", walk.tlv.type);
        fields->bytes(fields, "hex", walk.tlv.value);
        fields->close(fields);
    }
    fields->close_list(fields);
}

void tlvs_describe(enum tlv_framing framing, const struct tlv_kind *kinds, struct cursor *list,
                   struct fields *fields)
{
    struct walk walk = {.framing = framing, .kinds = kinds, .list = *list};

    while (typed_value_next(framing, list, &walk.tlv))
        continue;
    /* The framing is all that a dry run asks about. Going on would multiply the work at each level
     * of nesting. */
    if (fields_are_ignored(fields))
        return;
    if (describe_known(walk, fields))
        describe_others(walk, fields);
}

void value_number(struct cursor *value, const char *name, struct fields *fields)
{
    size_t octets = value->length && value->length < 8 ? value->length : 8;
    fields->number(fields, name, cursor_number(value, octets));
}

void value_address(struct cursor *value, const char *name, struct fields *fields)
{
    fields_read_address(fields, name, value, value->length == 16 ? 16 : 4);
}

void value_bandwidth(struct cursor *value, const char *name, struct fields *fields)
{
    fields->real(fields, name, float_of_bits(cursor_u32(value)));
}

void value_text(struct cursor *value, const char *name, struct fields *fields)
{
    fields->text(fields, name, cursor_rest(value));
}

void value_bytes(struct cursor *value, const char *name, struct fields *fields)
{
    fields->bytes(fields, name, cursor_rest(value));
}

static void number_list(struct cursor *value, size_t octets, const char *name,
                        struct fields *fields)
{
    fields->open_list(fields, name);
    while (value->length)
        fields->number(fields, NULL, cursor_number(value, octets));
    fields->close_list(fields);
}

void value_u8_list(struct cursor *value, const char *name, struct fields *fields)
{
    number_list(value, 1, name, fields);
}

void value_u32_list(struct cursor *value, const char *name, struct fields *fields)
{
    number_list(value, 4, name, fields);
}

void srv6_lengths_describe(struct cursor *value, struct fields *fields)
{
    fields->number(fields, "block_bits", cursor_u8(value));
    fields->number(fields, "node_bits", cursor_u8(value));
    fields->number(fields, "function_bits", cursor_u8(value));
    fields->number(fields, "argument_bits", cursor_u8(value));
}
