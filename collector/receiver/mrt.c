/* A table dump goes into the same view as the UPDATEs that may follow it, so that those say what
 * they changed. It never makes a table exact, and never shows that a route is missing: it has no
 * end marker, may be filtered, and does not say at which UPDATE it was taken. Its routes are stored
 * as the router wrote them, without the checks of RFC 7606, since the router has accepted them. */
#include "collector/receiver/mrt.h"

#include <sys/param.h>

#include "collector/model/peer_state.h"
#include "collector/model/takeover.h"
#include "collector/receiver/mirrored.h"
#include "collector/receiver/routes.h"
#include "collector/receiver/updates.h"
#include "collector/report/anomaly.h"
#include "parsers/mrt/table_dump.h"

enum { QUOTED_OCTETS = 4096 };

static const char *take_index(struct mrt_input *input, const struct mrt_record *record)
{
    struct mrt_peer_index index;
    struct mrt_peer peer;
    const char *fault = mrt_peer_index_read(record, &index);

    input->index.length = 0;
    while (!fault && mrt_peer_next(&index.peers, &peer))
        buffer_put(&input->index, &peer, sizeof peer);
    return fault;
}

static const struct mrt_peer *peer_of(const struct mrt_input *input, const struct mrt_entry *entry)
{
    const struct mrt_peer *index = (const struct mrt_peer *)input->index.data;

    if (entry->peer.address.length)
        return &entry->peer;
    return entry->peer_index < input->index.length / sizeof *index ? &index[entry->peer_index]
                                                                   : NULL;
}

/* The entry's NLRI as an UPDATE would have it. */
static struct cursor write_nlri(struct buffer *out, const struct mrt_rib *rib,
                                const struct mrt_entry *entry)
{
    const struct prefix *prefix = &rib->nlri.prefix;

    out->length = 0;
    if (entry->has_path_id)
        buffer_put_u32(out, entry->path_id);
    if (rib->nlri.wire.length) {
        buffer_put(out, rib->nlri.wire.data, rib->nlri.wire.length);
    } else {
        buffer_put_u8(out, prefix->bits);
        buffer_put(out, prefix->address.octets, (prefix->bits + 7U) / 8);
    }
    return cursor_of(out->data, out->length);
}

static void store_route(struct peer *peer, const struct route_group *group)
{
    struct attribute_pool *pool = &peer->router->rib.attributes;
    struct route_remarks remarks = {.index = 1, .verdict = &(struct verdict){0}};
    bool current = peer_hear_report(peer, true);
    struct table *table = current ? watched_table(peer, group->family, group->view)
                                  : peer_peek_table(peer, group->family, group->view);

    if (!table)
        return;
    if (!current || table->state != TABLE_LIVE) {
        routes_report_only(table, group, remarks);
        return;
    }
    /* A dump that is written among the messages mixes its routes with theirs. */
    peer->session.mirroring_gap = true;
    table->session.unreadable += peer->session.mirrored;

    struct route_reader reader;
    route_reader_begin(&reader, table, group);
    uint32_t attributes = attribute_pool_intern(pool, group->attributes);
    routes_apply(table, group, &reader, attributes, remarks);
    attribute_pool_release(pool, attributes);
}

static const char *take_entry(struct mrt_input *input, const struct mrt_rib *rib,
                              const struct mrt_entry *entry)
{
    struct connection *connection = input->sessions.connection;
    const struct mrt_peer *named = peer_of(input, entry);
    uint8_t *set = buffer_reserve(&input->set, entry->attributes.length + 2);
    size_t length = mrt_entry_write_set(rib, entry, set);

    if (!named)
        return input->index.length ? "an entry names a peer that is not in the index"
                                   : "no index of peers came before it";
    if (!length || length > UINT16_MAX)
        return "an entry's attributes overrun their list";
    connection->reporter.router_time_us = entry->originated * SECOND;

    struct bmp_peer_header header = {
        .type = PEER_GLOBAL, .address = named->address, .asn = named->asn, .bgp_id = named->bgp_id};
    struct peer *peer = peer_get(connection, &header, NULL);
    if (!peer)
        return NULL;
    mrt_check_for_collision(peer, named->asn, false);
    store_route(peer, &(struct route_group){.action = ROUTE_ANNOUNCE,
                                            .view = VIEW_MIRRORED_IN,
                                            .family = rib->class->family,
                                            .add_path = entry->has_path_id,
                                            .count = 1,
                                            .attributes = cursor_of(set, length),
                                            .nlri = write_nlri(&input->nlri, rib, entry)});
    return NULL;
}

/* A faulty entry costs only itself. */
static const char *take_rib(struct mrt_input *input, const struct mrt_record *record)
{
    struct mrt_rib rib;
    struct mrt_entry entry;
    const char *fault = mrt_rib_read(record, &rib);

    if (fault)
        return fault;
    while (mrt_entry_next(&rib, &entry)) {
        const char *found = take_entry(input, &rib, &entry);
        fault = fault ? fault : found;
    }
    return fault || cursor_finished(&rib.entries) ? fault : "its entries do not fit its length";
}

/* One that cannot be read may have been any message of any peer. */
static const char *take_bgp4mp(struct mrt_input *input, const struct mrt_record *record)
{
    struct connection *connection = input->sessions.connection;
    struct mrt_bgp4mp bgp4mp;
    const char *fault = mrt_bgp4mp_read(record, &bgp4mp);

    connection->message_mirrored = true;
    if (fault)
        receive_loss(connection);
    else
        mrt_sessions_receive(&input->sessions, &bgp4mp);
    return fault;
}

void mrt_receive(struct mrt_input *input, const struct mrt_record *record)
{
    struct connection *connection = input->sessions.connection;
    const char *fault = NULL;

    connection->reporter.message =
        cursor_of(record->whole.data, MIN(record->whole.length, QUOTED_OCTETS));
    connection->reporter.router_time_us = record->time_us;
    connection->message_mirrored = false;
    connection->mirrors_updates = connection->has_timestamps = true;
    if (mrt_is_bgp4mp(record))
        fault = take_bgp4mp(input, record);
    else if (mrt_is_rib(record))
        fault = take_rib(input, record);
    else if (mrt_is_peer_index(record))
        fault = take_index(input, record);
    else if (record->type != MRT_TABLE_DUMP_V2 || record->subtype != MRT_GEO_PEER_TABLE)
        anomaly(connection_source(connection), ANOMALY_UNKNOWN_MESSAGE,
                "An MRT record of type %u and subtype %u is skipped.", record->type,
                record->subtype);
    if (fault)
        anomaly(connection_source(connection), ANOMALY_MALFORMED_BGP,
                "An MRT record cannot be read whole: %s.", fault);
    connection->reporter.message = (struct cursor){0};
}

void mrt_input_free(struct mrt_input *input)
{
    mrt_sessions_free(&input->sessions);
    buffer_free(&input->index);
    buffer_free(&input->set);
    buffer_free(&input->nlri);
}
