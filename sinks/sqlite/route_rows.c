#include "sinks/sqlite/route_rows.h"

#include "sinks/event/route_json.h"
#include "sinks/sqlite/binding.h"
#include "support/json.h"

/* The parameters, in the order of their numbers. */
/* clang-format off */
enum parameter {
    ID = 1, SEQUENCE, PREFIX, PATH_ID, RD, ROUTE_TYPE, LABELS, NLRI,
    TIME, COLLECTOR, ROUTER, ROUTER_ID, ROUTER_NAME, ROUTER_TIME, SOURCE,
    PEER, PEER_ASN, PEER_RD, PEER_BGP_ID, AFI, SAFI, VIEW, WINDOW_ID, CHANGE, PREVIOUS,
    NEXT_HOP, ORIGIN, MED, LOCAL_PREF, FURTHER_ATTRIBUTES, ALL_ATTRIBUTES,
    UNREACHABLE, ORIGIN_ASN, GROUP_KEY, DIFFERENCES, VARIANT,
};
/* clang-format on */

#define COMMON_COLUMNS                                                                     \
    "id, sequence, " NLRI_COLUMNS ", "                                                     \
    "time, collector, router, router_id, router_name, router_time, source, "               \
    "peer, peer_asn, peer_rd, peer_bgp_id, afi, safi, view, window_id, change, previous, " \
    "next_hop, origin, med, local_pref, attributes, as_path, communities, large_communities"
#define COMMON_VALUES                                                \
    "?, ?, " NLRI_VALUES ", "                                        \
    "?, ?, ?, ?, ?, ?, ?, "                                          \
    "?, ?, ?, ?, ?, ?, ?, ?, ?, ?, "                                 \
    "?, ?, ?, ?, nullif(?, '{}'), json_extract(:all, '$.as_path'), " \
    "json_extract(:all, '$.communities'), json_extract(:all, '$.large_communities')"

const char purge_insert_sql[] =
    "INSERT INTO purged_routes (" COMMON_COLUMNS ", action) VALUES (" COMMON_VALUES ", 'purge')";
const char change_insert_sql[] =
    "INSERT INTO window_changes (" COMMON_COLUMNS ", unreachable, origin_asn, group_key, "
    "differences, variant) VALUES (" COMMON_VALUES ", ?, ?, ?, ?, ?)";

static void bind_source(sqlite3_stmt *insert, const struct event_router *router,
                        const struct event_peer *peer)
{
    char id[ROUTER_ID_SIZE];

    bind_address(insert, ROUTER, router->address);
    bind_text(insert, ROUTER_ID, router->id ? router_id_format(router->id, id) : NULL);
    bind_text(insert, ROUTER_NAME, router->name);
    bind_text(insert, SOURCE, router->from_wire ? "wire" : NULL);
    bind_address(insert, PEER, peer->address);
    bind_number(insert, PEER_ASN, peer->address.length, peer->asn);
    bind_rd(insert, PEER_RD, peer->rd, peer->rd);
    bind_address(insert, PEER_BGP_ID,
                 peer->bgp_id ? address_from_u32(peer->bgp_id) : (struct address){0});
}

static void bind_attributes(sqlite3_stmt *insert, const struct route_group *routes,
                            struct buffer *json)
{
    struct attributes set = {0};

    if (routes->attributes.length)
        attributes_decode(routes->attributes, &set);
    bind_address(insert, NEXT_HOP, set.next_hop);
    bind_text(insert, ORIGIN,
              attributes_have(&set, ATTRIBUTE_ORIGIN) ? origin_name(set.origin) : NULL);
    bind_number(insert, MED, attributes_have(&set, ATTRIBUTE_MED), set.med);
    bind_number(insert, LOCAL_PREF, attributes_have(&set, ATTRIBUTE_LOCAL_PREF), set.local_pref);

    json_open(json, NULL);
    json_further_attributes(json, &set);
    json_raw(json, NULL, routes->extra.data, routes->extra.length);
    json_close(json);
    bind_json(insert, FURTHER_ATTRIBUTES, json);

    json_open(json, NULL);
    json_attributes(json, &set);
    json_close(json);
    bind_json(insert, ALL_ATTRIBUTES, json);

    json_attribute_object(json, route_group_previous(routes));
    bind_json(insert, PREVIOUS, json);
}

void route_bind_record(sqlite3_stmt *insert, const struct record *record, const char *collector,
                       struct buffer *scratch)
{
    const struct route_group *routes = &record->routes;
    char id[EVENT_ID_SIZE];

    scratch->length = 0;
    bind_time(insert, TIME, record->time_us);
    bind_time(insert, ROUTER_TIME, routes->router_time_us);
    bind_text(insert, COLLECTOR, collector);
    bind_source(insert, record->router, record->peer);
    bind_number(insert, AFI, true, routes->family.afi);
    bind_number(insert, SAFI, true, routes->family.safi);
    bind_text(insert, VIEW, view_names[routes->view]);
    bind_text(insert, WINDOW_ID,
              event_id_format(record->router->connection, "w", routes->window, id));
    bind_text(insert, CHANGE, route_change_names[routes->change]);
    bind_attributes(insert, routes, scratch);
}

void route_bind_grouping(sqlite3_stmt *insert, const struct route_group *routes,
                         struct grouping *grouping)
{
    grouping_of(grouping, routes);
    bind_number(insert, UNREACHABLE, routes->unreachable, true);
    bind_number(insert, ORIGIN_ASN, grouping->has_origin, grouping->origin_asn);
    bind_text(insert, GROUP_KEY, grouping->key);
    bind_text(insert, DIFFERENCES, buffer_text(&grouping->differences));
    bind_text(insert, VARIANT, buffer_text(&grouping->variant));
}

void route_bind_nlri(sqlite3_stmt *insert, const struct record *record, uint64_t sequence,
                     const struct nlri *nlri, struct buffer *scratch)
{
    char id[EVENT_ID_SIZE];

    bind_text(insert, ID, event_id_format(record->router->connection, "", sequence, id));
    bind_number(insert, SEQUENCE, true, sequence);
    bind_nlri(insert, PREFIX, family_class_of(record->routes.family), nlri, scratch);
}
