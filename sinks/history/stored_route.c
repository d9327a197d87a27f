#include "sinks/history/stored_route.h"

#include <xxhash.h>

enum { HAS_PATH_ID = 1, AS_WITHDRAWAL = 2, HAS_LABEL = 4 };
/* A FlowSpec rule can be longer than an index allows. */
enum { LONGEST_PLAIN_KEY = 128 };

void stored_route_put(struct buffer *out, const struct record *record, const struct nlri *nlri)
{
    struct cursor label =
        record->type == EVENT_PRIOR_ROUTES ? record->routes.extra : (struct cursor){0};

    buffer_put_u8(out, (nlri->has_path_id ? HAS_PATH_ID : 0) | (label.length ? HAS_LABEL : 0) |
                           (route_group_block(&record->routes).withdrawal ? AS_WITHDRAWAL : 0));
    if (nlri->has_path_id)
        buffer_put_u32(out, nlri->path_id);
    if (label.length)
        buffer_put_u32(out, cursor_u32(&label));
    buffer_put(out, nlri->wire.data, nlri->wire.length);
}

bool stored_route_read(struct cursor bytes, const struct family_class *class, struct nlri *nlri)
{
    uint8_t flags = cursor_u8(&bytes);
    uint32_t path_id = flags & HAS_PATH_ID ? cursor_u32(&bytes) : 0;
    uint32_t label = flags & HAS_LABEL ? cursor_u32(&bytes) : 0;
    struct nlri_block block = {class, bytes, .withdrawal = flags & AS_WITHDRAWAL};

    if (bytes.failed || !nlri_next(&block, nlri))
        return false;
    nlri->has_path_id = flags & HAS_PATH_ID;
    nlri->path_id = path_id;
    if (flags & HAS_LABEL) {
        nlri->label_count = 1;
        nlri->labels[0] = label;
    }
    return true;
}

void stored_route_put_key(struct buffer *out, const struct family_class *class,
                          const struct nlri *nlri)
{
    size_t start = out->length;

    if (class->has_rd)
        buffer_put_u64(out, nlri->rd);
    if (class->write_key) {
        out->length += class->write_key(nlri, buffer_reserve(out, nlri->wire.length));
    } else {
        buffer_put(out, nlri->prefix.address.octets, (nlri->prefix.bits + 7U) / 8);
        buffer_put_u8(out, nlri->prefix.bits);
    }
    if (out->length - start > LONGEST_PLAIN_KEY) {
        XXH128_hash_t hash = XXH3_128bits(out->data + start, out->length - start);
        out->length = start;
        buffer_put_u64(out, hash.high64);
        buffer_put_u64(out, hash.low64);
    }
    if (nlri->has_path_id)
        buffer_put_u32(out, nlri->path_id);
    buffer_put_u8(out, nlri->has_path_id);
}

const char *stored_action(const struct record *record)
{
    return record->type == EVENT_ROUTE ? route_action_names[record->routes.action] : "prior";
}

const char *stored_change(const struct record *record)
{
    const struct route_group *routes = &record->routes;
    bool is_listed = record->type == EVENT_ROUTE && route_group_changes(routes) &&
                     !routes->first_dump && routes->action != ROUTE_FORGET;

    return is_listed ? route_change_names[routes->change] : NULL;
}
