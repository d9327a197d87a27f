#include "sinks/postgres/route_rows.h"

#include "sinks/event/route_json.h"
#include "sinks/history/stored_route.h"
#include "sinks/postgres/binary.h"
#include "support/json.h"

enum { ROUTE_COLUMN_COUNT = 34, CHANGE_COLUMN_COUNT = 38, STORED_COLUMN_COUNT = 28 };
enum { COPY_CHUNK_BYTES = 64 * 1024 };

static void put_rd(struct buffer *out, bool present, uint64_t rd)
{
    char text[RD_TEXT_SIZE];

    binary_text(out, present && rd_format(rd, text) ? text : NULL);
}

static void put_origin(struct buffer *out, const struct record *record, const char *collector)
{
    char router_id[ROUTER_ID_SIZE];

    binary_time(out, record->time_us);
    binary_text(out, collector);
    binary_inet(out, &record->router->address);
    binary_text(out, record->router->name);
    binary_text(out, router_id_format(record->router->id, router_id));
    binary_time(out, record->routes.router_time_us);
    binary_text(out, record->router->from_wire ? "wire" : NULL);
}

static void put_peer(struct buffer *out, const struct event_peer *peer)
{
    struct address bgp_id = peer->bgp_id ? address_from_u32(peer->bgp_id) : (struct address){0};

    binary_inet(out, &peer->address);
    binary_number(out, peer->address.length, peer->asn, 8);
    put_rd(out, peer->rd, peer->rd);
    binary_inet(out, &bgp_id);
}

static void put_group(struct buffer *out, const struct route_group *routes, uint64_t connection)
{
    char id[EVENT_ID_SIZE];

    binary_number(out, true, routes->family.afi, 4);
    binary_number(out, true, routes->family.safi, 2);
    binary_text(out, view_names[routes->view]);
    binary_text(out, route_change_names[routes->change]);
    binary_text(out, routes->window ? event_id_format(connection, "w", routes->window, id) : NULL);
}

static void put_as_path(struct buffer *out, const struct attributes *attributes)
{
    if (!attributes_have(attributes, ATTRIBUTE_AS_PATH)) {
        binary_null(out);
        return;
    }

    struct as_path_walk walk = as_path_begin(attributes);
    size_t start = binary_begin_array(out, PG_INT8), count = 0;
    for (uint32_t asn; as_path_next(&walk, &asn); count++)
        binary_number(out, true, asn, 8);
    binary_end_array(out, start, count);
}

static void put_community(struct buffer *out, struct cursor community, size_t part_octets)
{
    size_t start = binary_begin(out);

    json_put_decimal(out, cursor_number(&community, part_octets));
    while (community.length) {
        buffer_put_u8(out, ':');
        json_put_decimal(out, cursor_number(&community, part_octets));
    }
    binary_end(out, start);
}

static void put_communities(struct buffer *out, struct cursor list, size_t parts, size_t octets)
{
    if (!list.length) {
        binary_null(out);
        return;
    }

    size_t start = binary_begin_array(out, PG_TEXT), count = 0;
    for (; list.length; count++)
        put_community(out, cursor_take(&list, parts * octets), octets);
    binary_end_array(out, start, count);
}

static void put_common_attributes(struct buffer *out, const struct attributes *attributes)
{
    bool has_origin = attributes_have(attributes, ATTRIBUTE_ORIGIN);

    binary_inet(out, &attributes->next_hop);
    binary_text(out, has_origin ? origin_name(attributes->origin) : NULL);
    put_as_path(out, attributes);
    binary_number(out, attributes_have(attributes, ATTRIBUTE_MED), attributes->med, 8);
    binary_number(out, attributes_have(attributes, ATTRIBUTE_LOCAL_PREF), attributes->local_pref,
                  8);
    put_communities(out, attributes->communities, 2, 2);
    put_communities(out, attributes->large_communities, 3, 4);
}

static void put_further_attributes(struct route_rows *rows, const struct attributes *attributes,
                                   struct cursor extra)
{
    struct buffer *json = &rows->json;

    json->length = 0;
    json_open(json, NULL);
    if (attributes->has_further)
        json_further_attributes(json, attributes);
    json_raw(json, NULL, extra.data, extra.length);
    json_close(json);
    if (json->length == strlen("{}"))
        json->length = 0;
    binary_jsonb(&rows->shared, json);
}

static void put_previous(struct route_rows *rows, struct cursor set)
{
    rows->json.length = 0;
    json_attribute_object(&rows->json, set);
    binary_jsonb(&rows->shared, &rows->json);
}

static void put_grouping(struct route_rows *rows, const struct route_group *routes)
{
    struct grouping *grouping = &rows->grouping;
    struct buffer *out = &rows->shared;

    grouping_of(grouping, routes);
    binary_flag(out, routes->unreachable);
    binary_number(out, grouping->has_origin, grouping->origin_asn, 8);
    binary_text(out, grouping->key);
    binary_jsonb(out, &grouping->differences);
    binary_text(out, buffer_text(&grouping->variant));
}

void route_rows_begin(struct route_rows *rows, const struct record *record, const char *collector)
{
    struct attributes attributes = {0};

    if (!rows->id_start[0] || rows->connection != record->router->connection) {
        rows->connection = record->router->connection;
        strchr(event_id_format(rows->connection, "", 0, rows->id_start), '-')[1] = '\0';
    }
    if (record->routes.attributes.length)
        attributes_decode(record->routes.attributes, &attributes);
    rows->class = family_class_of(record->routes.family);
    rows->shared.length = 0;
    put_origin(&rows->shared, record, collector);
    put_peer(&rows->shared, record->peer);
    put_group(&rows->shared, &record->routes, rows->connection);
    put_common_attributes(&rows->shared, &attributes);
    put_further_attributes(rows, &attributes, record->routes.extra);
    put_previous(rows, route_group_previous(&record->routes));
    if (record->type == EVENT_WINDOW_CHANGE) {
        rows->column_count = CHANGE_COLUMN_COUNT;
        put_grouping(rows, &record->routes);
    } else {
        rows->column_count = ROUTE_COLUMN_COUNT;
        binary_text(&rows->shared, route_action_names[record->routes.action]);
    }
}

static void put_set(struct buffer *out, struct cursor set)
{
    buffer_put_u32(out, set.length ? (uint32_t)set.length : UINT32_MAX);
    buffer_put(out, set.data, set.length);
}

void route_rows_begin_stored(struct route_rows *rows, const struct record *record,
                             const struct ledger_entry *place, bool base)
{
    const struct route_group *routes = &record->routes;
    struct cursor none = {0}, after = routes->action == ROUTE_ANNOUNCE ? routes->attributes : none;
    struct cursor before =
        record->type == EVENT_ROUTE ? route_group_previous(routes) : routes->attributes;
    struct buffer *out = &rows->shared;
    struct attributes attributes = {0};

    if (after.length)
        attributes_decode(after, &attributes);
    rows->class = family_class_of(routes->family);
    rows->column_count = STORED_COLUMN_COUNT;
    out->length = 0;
    binary_number(out, true, (uint64_t)place->table, 8);
    binary_number(out, true, (uint64_t)place->session, 8);
    binary_number(out, !base, record->router->connection, 8);
    binary_time(out, record->time_us);
    binary_number(out, routes->window, routes->window, 8);
    buffer_put_u32(out, 1);
    buffer_put_u8(out, base);
    binary_text(out, stored_action(record));
    binary_text(out, stored_change(record));
    put_set(out, after);
    put_set(out, before);
    put_common_attributes(out, &attributes);
    put_further_attributes(rows, &attributes, none);
    put_previous(rows, before);
}

static void put_labels(struct buffer *out, const struct nlri *nlri)
{
    if (!nlri->label_count) {
        binary_null(out);
        return;
    }

    size_t start = binary_begin_array(out, PG_INT4);
    for (size_t i = 0; i < nlri->label_count; i++)
        binary_number(out, true, nlri->labels[i], 4);
    binary_end_array(out, start, nlri->label_count);
}

static void put_nlri(struct route_rows *rows, const struct nlri *nlri, struct buffer *out)
{
    binary_cidr(out, &nlri->prefix);
    binary_number(out, nlri->has_path_id, nlri->path_id, 8);
    put_rd(out, nlri->has_rd, nlri->rd);
    binary_number(out, nlri->has_route_type, nlri->route_type, 4);
    put_labels(out, nlri);
    rows->json.length = 0;
    json_nlri_details(&rows->json, NULL, rows->class, nlri);
    binary_jsonb(out, &rows->json);
}

static void put_id(const struct route_rows *rows, uint64_t sequence, struct buffer *out)
{
    size_t start = binary_begin(out);

    buffer_put_text(out, rows->id_start);
    json_put_decimal(out, sequence);
    binary_end(out, start);
}

static void put_stored_route(const struct route_rows *rows, const struct record *record,
                             const struct nlri *nlri, struct buffer *out)
{
    size_t start = binary_begin(out);

    stored_route_put_key(out, rows->class, nlri);
    binary_end(out, start);
    start = binary_begin(out);
    stored_route_put(out, record, nlri);
    binary_end(out, start);
}

void route_rows_put(struct route_rows *rows, const struct record *record, uint64_t sequence,
                    const struct nlri *nlri, struct buffer *out)
{
    buffer_put_u16(out, rows->column_count);
    if (rows->column_count == STORED_COLUMN_COUNT)
        put_stored_route(rows, record, nlri, out);
    else
        put_id(rows, sequence, out);
    binary_number(out, !event_is_private(record->type), sequence, 8);
    put_nlri(rows, nlri, out);
    buffer_put(out, rows->shared.data, rows->shared.length);
}

bool route_rows_copy(struct route_rows *rows, const struct span_walk *walk, struct pg *pg,
                     struct buffer *data, struct error *error)
{
    struct nlri_block block = route_group_block(&walk->record.routes);
    struct nlri nlri;

    for (uint64_t sequence = walk->record.sequence;
         sequence < walk->end_sequence && nlri_next(&block, &nlri); sequence++) {
        if (sequence >= walk->first_sequence)
            route_rows_put(rows, &walk->record, sequence, &nlri, data);
        if (data->length >= COPY_CHUNK_BYTES && !pg_copy_send(pg, data, error))
            return false;
    }
    return true;
}

void route_rows_free(struct route_rows *rows)
{
    buffer_free(&rows->shared);
    buffer_free(&rows->json);
    grouping_free(&rows->grouping);
}
