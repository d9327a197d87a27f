#include "collector/mrt/export.h"

#include <sys/param.h>

#include "collector/mrt/attributes.h"
#include "support/clock.h"

/* A prefix with very many paths is spread over records that any reader can hold. */
enum { RECORD_TARGET_OCTETS = 1024 * 1024 };

static uint32_t seconds_of(int64_t time_us)
{
    return (uint32_t)MIN(MAX(time_us / SECOND, 0), UINT32_MAX);
}

/* Returns where the body starts, for close_record(). */
static size_t open_record(const struct mrt_export *export, uint16_t subtype)
{
    buffer_put_u32(export->output, export->time);
    buffer_put_u16(export->output, MRT_TABLE_DUMP_V2);
    buffer_put_u16(export->output, subtype);
    buffer_put_u32(export->output, 0);
    return export->output->length;
}

static void close_record(struct buffer *output, size_t body_at)
{
    store_u32(output->data + body_at - sizeof(uint32_t), (uint32_t)(output->length - body_at));
}

static void put_peer(struct buffer *output, const struct mrt_peer *peer)
{
    bool ipv6 = peer->address.length == 16;

    buffer_put_u8(output, MRT_PEER_AS4 | (ipv6 ? MRT_PEER_IPV6 : 0));
    buffer_put_u32(output, peer->bgp_id);
    buffer_put(output, peer->address.octets, ipv6 ? 16 : 4);
    buffer_put_u32(output, peer->asn);
}

void mrt_export_begin(struct mrt_export *export, struct buffer *output, int64_t time_us,
                      uint32_t collector_id, const char *view_name, const struct mrt_peer *peers,
                      size_t peer_count)
{
    size_t name_length = strnlen(view_name, UINT16_MAX);

    *export = (struct mrt_export){.output = output,
                                  .time = seconds_of(time_us),
                                  .peer_count = MIN(peer_count, MRT_MAX_PEERS)};

    size_t body_at = open_record(export, MRT_PEER_INDEX_TABLE);
    buffer_put_u32(output, collector_id);
    buffer_put_u16(output, (uint16_t)name_length);
    buffer_put(output, view_name, name_length);
    buffer_put_u16(output, (uint16_t) export->peer_count);
    for (size_t i = 0; i < export->peer_count; i++)
        put_peer(output, &peers[i]);
    close_record(output, body_at);
}

static void write_record(struct mrt_export *export)
{
    struct buffer *output = export->output;

    if (!export->entry_count)
        return;

    size_t body_at = open_record(export, export->subtype);
    buffer_put_u32(output, export->sequence++);
    buffer_put(output, export->destination.data, export->destination.length);
    buffer_put_u16(output, export->entry_count);
    buffer_put(output, export->entries.data, export->entries.length);
    close_record(output, body_at);
    export->entry_count = 0;
    export->entries.length = 0;
}

/* What stands between a record's sequence number and its entries. */
static void put_destination(struct buffer *out, struct family family, const struct nlri *nlri)
{
    if (mrt_rib_subtype(family) != MRT_RIB_GENERIC) {
        buffer_put_u8(out, nlri->prefix.bits);
        buffer_put(out, nlri->prefix.address.octets, (nlri->prefix.bits + 7U) / 8);
        return;
    }
    buffer_put_u16(out, family.afi);
    buffer_put_u8(out, family.safi);
    if (nlri->has_path_id) /* RFC 8050, 4.2 */
        buffer_put_u32(out, nlri->path_id);
    buffer_put(out, nlri->wire.data, nlri->wire.length);
}

/* Makes the record in hand one that can take a path to this destination. */
static void turn_to(struct mrt_export *export, struct family family, const struct nlri *nlri)
{
    uint16_t subtype = mrt_rib_subtype(family) + (nlri->has_path_id ? MRT_RIB_ADD_PATH : 0);
    struct buffer next = export->next_destination, last = export->destination;

    next.length = 0;
    put_destination(&next, family, nlri);
    if (subtype != export->subtype || export->entry_count == UINT16_MAX ||
        export->entries.length > RECORD_TARGET_OCTETS ||
        !cursor_equal(cursor_of(next.data, next.length), cursor_of(last.data, last.length)))
        write_record(export);
    export->subtype = subtype;
    export->destination = next;
    export->next_destination = last;
}

bool mrt_export_add(struct mrt_export *export, size_t peer, const struct family_class *class,
                    const struct nlri *nlri, struct cursor set, int64_t originated_us)
{
    struct buffer *entries = &export->entries;

    if (!class->name || peer >= export->peer_count)
        return false;
    turn_to(export, class->family, nlri);

    size_t entry_at = entries->length;
    buffer_put_u16(entries, (uint16_t)peer);
    buffer_put_u32(entries, seconds_of(originated_us));
    if (nlri->has_path_id && mrt_rib_subtype(class->family) != MRT_RIB_GENERIC)
        buffer_put_u32(entries, nlri->path_id);
    buffer_put_u16(entries, 0);

    size_t attributes_at = entries->length;
    mrt_put_attributes(entries, class->family, set);

    size_t length = entries->length - attributes_at;
    if (length > UINT16_MAX) {
        entries->length = entry_at;
        return false;
    }
    entries->data[attributes_at - 2] = (uint8_t)(length >> 8);
    entries->data[attributes_at - 1] = (uint8_t)length;
    export->entry_count++;
    return true;
}

void mrt_export_finish(struct mrt_export *export)
{
    write_record(export);
    buffer_free(&export->destination);
    buffer_free(&export->next_destination);
    buffer_free(&export->entries);
}
