#include "collector/http/route_parameters.h"

#include "collector/roas/current.h"
#include "support/memory.h"

static struct table_criteria tables_of(const struct parameters *parameters)
{
    const struct parameter_value *of = parameters->of;
    struct table_criteria tables = {
        .has_peer_asn = of[BY_PEER_ASN].given,
        .peer_asn = (uint32_t)of[BY_PEER_ASN].number,
        .has_peer_rd = of[BY_PEER_RD].given,
        .peer_rd = of[BY_PEER_RD].number,
        .has_afi = of[BY_AFI].given,
        .has_safi = of[BY_SAFI].given,
        .family = {(uint16_t)of[BY_AFI].number, (uint8_t)of[BY_SAFI].number},
        .views = of[BY_VIEW].given ? 1U << of[BY_VIEW].number : 0,
        .vrf = parameter_text(parameters, BY_VRF),
    };

    if (of[BY_PEER].given)
        address_parse(of[BY_PEER].text, &tables.peer);
    return tables;
}

static struct attribute_filter attributes_of(const struct parameter_value *of)
{
    struct attribute_filter filter = {.has_origin_asn = of[BY_ORIGIN_ASN].given,
                                      .origin_asn = (uint32_t)of[BY_ORIGIN_ASN].number,
                                      .has_path_asn = of[BY_PATH_ASN].given,
                                      .path_asn = (uint32_t)of[BY_PATH_ASN].number,
                                      .has_community = of[BY_COMMUNITY].given};

    if (filter.has_community)
        community_parse(of[BY_COMMUNITY].text, &filter.community);
    if (of[BY_NEXT_HOP].given)
        address_parse(of[BY_NEXT_HOP].text, &filter.next_hop);
    return filter;
}

static struct route_criteria routes_of(const struct parameter_value *of)
{
    struct route_criteria routes = {.has_rd = of[BY_RD].given,
                                    .rd = of[BY_RD].number,
                                    .has_route_type = of[BY_ROUTE_TYPE].given,
                                    .route_type = (uint16_t)of[BY_ROUTE_TYPE].number,
                                    .attributes = attributes_of(of)};

    if (!of[BY_PREFIX].given)
        return routes;
    prefix_parse(of[BY_PREFIX].text, &routes.prefix);
    routes.match = strchr(of[BY_PREFIX].text, '/') ? MATCH_EXACT : MATCH_LONGEST;
    if (of[BY_MATCH].given)
        routes.match = (enum route_match)of[BY_MATCH].number;
    return routes;
}

/* NULL if the parameters go together. */
static const char *find_fault(const struct parameter_value *of, struct route_query *query)
{
    struct table_criteria *tables = &query->tables;

    if (of[BY_MATCH].given && !of[BY_PREFIX].given)
        return "parameter 'match' needs 'prefix'";
    if (query->rejected && of[BY_VIEW].given &&
        view_after_policy(query, (enum view)of[BY_VIEW].number) == VIEW_COUNT)
        return "parameter 'rejected' needs a view before policy, or none";
    if (of[BY_PEER_ID].given && of[AT_TIME].given)
        return "parameter 'peer_id' names a present peer, so with 'at' use 'router_id' and 'peer'";
    if (of[BY_PEER_ID].given &&
        !event_id_parse(of[BY_PEER_ID].text, "p", &tables->connection, &tables->peer_number))
        return "parameter 'peer_id' must be that of an item of /api/v1/peers";
    return NULL;
}

bool route_query_read(struct request *request, struct route_query *query)
{
    const struct parameters *parameters = &request->parameters;

    *query = (struct route_query){.tables = tables_of(parameters),
                                  .routes = routes_of(parameters->of),
                                  .rejected = parameter_is(parameters, BY_REJECTED, "true")};

    const char *fault = find_fault(parameters->of, query);
    if (fault)
        request_fail(request, MHD_HTTP_BAD_REQUEST, "%s", fault);
    return !fault;
}

bool route_validity_read(struct request *request, struct route_criteria *routes)
{
    const struct parameter_value *wanted = &request->parameters.of[BY_VALIDITY];

    routes->shows_validity = roas_are_enabled();
    routes->has_validity = wanted->given;
    routes->validity = (enum validity)wanted->number;
    routes->roas = roas_current();
    if (wanted->given && !routes->shows_validity)
        request_fail(request, MHD_HTTP_BAD_REQUEST,
                     "parameter 'rpki' needs a validator: start the collector with --rpki");
    else if (wanted->given && !routes->roas && request->caveats)
        request_caveat(
            request, "rpki_unknown",
            "No RPKI validator can be used just now, so each route's validity is unknown.");
    return request->status == MHD_HTTP_OK;
}

void query_add_tables(struct query *query, const struct parameters *parameters)
{
    query_add_filters(query, parameters);
    query_add(query, " AND peer_vrf = ?", parameter_text(parameters, BY_VRF));
    if (!parameter_is(parameters, BY_REJECTED, "true")) /* which compares two views */
        query_add(query, " AND view = ?", parameter_text(parameters, BY_VIEW));
}

/* The text with which each more specific prefix begins: its whole octets, or in IPv6 its whole
 * groups up to a zero, which may be written as "::". */
static void leading_text(const struct prefix *prefix, char text[PREFIX_TEXT_SIZE])
{
    const uint8_t *octets = prefix->address.octets;
    bool ipv4 = prefix->address.length == 4;
    size_t length = 0;

    prefix_format(prefix, text);
    for (size_t part = 0; part < prefix->bits / (ipv4 ? 8U : 16U) && part < (ipv4 ? 3U : 7U);
         part++) {
        if (!ipv4 && !octets[2 * part] && !octets[2 * part + 1])
            break;
        length += strcspn(text + length, ".:") + 1;
    }
    text[length] = '\0';
}

bool prefix_has_index(const struct query *query, const struct route_criteria *criteria)
{
    char text[PREFIX_TEXT_SIZE];

    if (!criteria->prefix.address.length || criteria->match != MATCH_MORE_SPECIFIC ||
        !query->for_sqlite)
        return criteria->prefix.address.length;
    leading_text(&criteria->prefix, text);
    return *text;
}

bool query_add_prefix(struct query *query, const struct route_criteria *criteria)
{
    const struct prefix *prefix = &criteria->prefix;
    char text[PREFIX_TEXT_SIZE];

    if (!prefix_has_index(query, criteria))
        return false;
    prefix_format(prefix, text);
    if (criteria->match == MATCH_MORE_SPECIFIC && query->for_sqlite) {
        leading_text(prefix, text);
        query_add(query, " AND prefix >= ? AND prefix < ? || '~'", text);
    } else if (criteria->match == MATCH_MORE_SPECIFIC) {
        query_add(query, " AND prefix <<= ?", text);
    } else {
        query_add(query, " AND prefix IN (?", text);
        for (unsigned bits = prefix->bits; criteria->match != MATCH_EXACT && bits--;) {
            struct prefix shorter = prefix_of(&prefix->address, bits);
            prefix_format(&shorter, text);
            query_add(query, ", ?", text);
        }
        buffer_put_u8(&query->sql, ')');
    }
    return true;
}
