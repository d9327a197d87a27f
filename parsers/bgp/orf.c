#include "parsers/bgp/orf.h"

enum { WHEN_DEFER = 2, ACTION_REMOVE_ALL = 2, MATCH_DENY = 0x20 };
enum { ORF_PREFIX = 64, ORF_PREFIX_PRESTANDARD = 128 };

/* RFC 5292, 3 */
static void describe_prefix_entry(struct cursor *entries, size_t octets, struct fields *fields)
{
    static const char *const actions[] = {"add", "remove", "remove_all"};
    uint8_t head = cursor_u8(entries);

    fields->word(fields, "action", NAME_IN(actions, head >> 6));
    if (head >> 6 == ACTION_REMOVE_ALL)
        return;
    fields->word(fields, "match", head & MATCH_DENY ? "deny" : "permit");
    fields->number(fields, "sequence", cursor_u32(entries));
    fields->number(fields, "min_length", cursor_u8(entries));
    fields->number(fields, "max_length", cursor_u8(entries));
    struct prefix prefix = prefix_read(entries, octets, cursor_u8(entries));
    fields->prefix(fields, "prefix", &prefix);
}

static bool describe_prefix_entries(struct cursor entries, struct family family,
                                    struct fields *fields)
{
    fields->open_list(fields, "entries");
    while (entries.length) {
        fields->open(fields, NULL);
        describe_prefix_entry(&entries, family.afi == AFI_IPV4 ? 4 : 16, fields);
        fields->close(fields);
    }
    fields->close_list(fields);
    return !entries.failed;
}

static void describe_filter(struct cursor *orf, struct family family, struct fields *fields)
{
    struct fields ignored = fields_ignored();
    uint8_t type = cursor_u8(orf);
    struct cursor entries = cursor_sized16(orf);

    fields->number(fields, "type", type);
    if ((type == ORF_PREFIX || type == ORF_PREFIX_PRESTANDARD) &&
        describe_prefix_entries(entries, family, &ignored))
        describe_prefix_entries(entries, family, fields);
    else
        fields->bytes(fields, "hex", entries);
}

static bool describe_filters(struct cursor orf, struct family family, struct fields *fields)
{
    static const char *const whens[] = {NULL, "immediate", "defer"};
    const char *when = NAME_IN(whens, cursor_u8(&orf));

    fields->open_list(fields, "orf");
    do { /* RFC 5291, 4: one or more */
        fields->open(fields, NULL);
        fields->word(fields, "when", when);
        describe_filter(&orf, family, fields);
        fields->close(fields);
    } while (orf.length);
    fields->close_list(fields);
    return !orf.failed;
}

bool orf_valid(struct cursor orf, struct family family)
{
    struct fields ignored = fields_ignored();
    return !orf.length || describe_filters(orf, family, &ignored);
}

bool orf_defers(struct cursor orf)
{
    return cursor_u8(&orf) == WHEN_DEFER;
}

void orf_describe(struct cursor orf, struct family family, struct fields *fields)
{
    if (orf.length)
        describe_filters(orf, family, fields);
}
