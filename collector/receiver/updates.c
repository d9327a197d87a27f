/* An UPDATE has up to four parts, each with the withdrawn or announced routes of one family. For
 * each part this finds the table and the way to read its NLRI, and has routes.c apply and report
 * it.
 *
 * A monitoring view records what the router reports, faults and all. A mirrored view holds what a
 * receiver would keep, so a mirrored UPDATE is first judged by RFC 7606. That verdict may take
 * attributes out of its announcements, or turn them into withdrawals. */
#include "collector/receiver/updates.h"

#include "collector/model/peer_state.h"
#include "collector/model/takeover.h"
#include "collector/receiver/label_stacks.h"
#include "collector/receiver/routes.h"
#include "collector/report/anomaly.h"
#include "collector/windows/kinds.h"

/* One UPDATE on its way into the tables. */
struct reception {
    const struct update_source *source;
    struct bgp_update update;
    struct session_terms terms;
    struct verdict verdict; /* which accepts whatever is monitored */
    uint32_t index;         /* the number of its next route within the BMP message */
    bool current;           /* it is of the peer's present session */
};

struct table *watched_table(struct peer *peer, struct family family, enum view view)
{
    struct table *table = peer_claim_table(peer, family, view);

    if (table && table->state == TABLE_LIVE && !table->listeners.count)
        windows_watch(table);
    return table;
}

static struct table *table_of(const struct reception *reception, struct family family)
{
    const struct update_source *source = reception->source;

    return reception->current ? watched_table(source->peer, family, source->view)
                              : peer_peek_table(source->peer, family, source->view);
}

static bool treats_as_withdraw(const struct reception *reception)
{
    return reception->source->errored || reception->verdict.approach >= APPROACH_TREAT_AS_WITHDRAW;
}

static struct session_terms terms_of(const struct negotiation *negotiation)
{
    const struct speaker *speakers = negotiation->speakers;

    if (!negotiation_known(negotiation))
        return (struct session_terms){0};
    bool internal = speakers[DIRECTION_IN].open.asn == speakers[DIRECTION_OUT].open.asn;
    return (struct session_terms){internal ? PEERING_INTERNAL : PEERING_EXTERNAL,
                                  negotiated(negotiation, CAPABILITY_AS4) ? 4 : 2};
}

/* 1 or 0 where the operator or the message says whether there are path identifiers, else -1. */
static int stated_add_path(const struct update_source *source, const struct table *table)
{
    enum add_path_mode override = source->peer->policy.add_path;

    if (!source->monitoring)
        return -1;
    if (override != ADD_PATH_AUTO)
        return override == ADD_PATH_ALWAYS;

    int mode = bmp_monitoring_add_path(source->monitoring, table->family);
    if (mode < 0 || table->view == VIEW_LOC_RIB)
        return mode < 0 ? -1 : mode > 0;
    return (mode &
            (view_direction(table->view) == DIRECTION_IN ? ADD_PATH_RECEIVE : ADD_PATH_SEND)) != 0;
}

static struct nlri_trial read_nlri(const struct update_source *source, struct table *table,
                                   struct nlri_block block)
{
    int stated = table->class->name ? stated_add_path(source, table) : 0;

    if (stated >= 0)
        table->reading = (struct nlri_reading){.add_path = stated, .confirmed = true};
    bool before = block.add_path = table->reading.add_path;
    if (!table->class->name || (stated >= 0 && source->peer->policy.add_path != ADD_PATH_AUTO))
        return nlri_try(block);

    struct nlri_trial trial = nlri_choose_reading(block, &table->reading);
    if (table->reading.add_path != before &&
        source->peer->negotiation.speakers[DIRECTION_OUT].known)
        anomaly(
            table_source(table), ANOMALY_ADD_PATH_MISMATCH,
            "Routes in %s come %s path identifiers, against what was negotiated or seen before; "
            "they are read that way from now on.",
            view_names[table->view], before ? "without" : "with");
    return trial;
}

/* True if the set would pass in any family and view. */
static bool check_attributes(const struct table *table, const struct update_part *part,
                             struct cursor set, const struct code_set *placeholders)
{
    struct attributes attributes;

    attributes_decode(set, &attributes);
    bool has_origin = attributes_have(&attributes, ATTRIBUTE_ORIGIN);
    const char *missing = !has_origin && !code_set_has(placeholders, ATTRIBUTE_ORIGIN) ? "ORIGIN"
                          : !attributes_have(&attributes, ATTRIBUTE_AS_PATH)           ? "AS_PATH"
                          : !part->has_next_hop && !table->class->needs_no_next_hop    ? "NEXT_HOP"
                                                                                       : NULL;
    if (attributes.malformed.code || attributes.odd_next_hop.length)
        anomaly(table_source(table), ANOMALY_MALFORMED_ATTRIBUTE,
                "Attribute %u of an announcement is malformed, and is kept as bytes.",
                attributes.malformed.code ? attributes.malformed.code : ATTRIBUTE_NEXT_HOP);
    else if (missing)
        anomaly(table_source(table), ANOMALY_MISSING_ATTRIBUTE, "An announcement has no %s.",
                missing);
    else
        return has_origin && part->next_hop.length;
    return false;
}

/* A router writes all families of one peer and view alike. */
static void inherit_as_width(struct table *table)
{
    LIST_EACH (struct table, other, &table->peer->tables, link)
        if (other->view == table->view && other->as_width.shown)
            table->as_width = other->as_width;
}

static uint8_t choose_as_width(const struct reception *reception, struct table *table)
{
    const struct update_source *source = reception->source;
    struct cursor path = reception->update.as_path;
    uint8_t negotiated_width = reception->terms.as_width;

    if (!source->monitoring && negotiated_width)
        return negotiated_width;
    if (!table->as_width.shown && path.length)
        inherit_as_width(table);

    uint8_t width = as_width_choose(path, source->as_width, negotiated_width, &table->as_width);
    if (width != source->as_width && source->monitoring)
        anomaly(table_source(table), ANOMALY_AS_WIDTH_MISMATCH,
                "An AS_PATH has %u-octet numbers where %u were expected.", width, source->as_width);
    return width;
}

static struct cursor write_set(const struct reception *reception, struct table *table,
                               const struct update_part *part, const struct code_set *placeholders)
{
    static _Thread_local uint8_t set[BGP_MAX_OCTETS];
    size_t length =
        bgp_update_write_set(&reception->update, part, choose_as_width(reception, table), set);

    if (reception->verdict.approach == APPROACH_ATTRIBUTE_DISCARD)
        length = attribute_set_discard(set, length, reception->verdict.discarded);
    else if (!code_set_is_empty(placeholders))
        length = attribute_set_discard(set, length, *placeholders);
    return cursor_of(set, length);
}

/* `attributes` is the group's set in the pool, or 0. */
static void deliver(const struct reception *reception, struct table *table,
                    const struct route_group *group, struct route_reader *reader,
                    uint32_t attributes)
{
    const struct update_source *source = reception->source;
    struct route_remarks remarks = {source->monitoring, reception->index, source->errored,
                                    &reception->verdict};

    if (reception->current && table->state == TABLE_LIVE)
        routes_apply(table, group, reader, attributes, remarks);
    else
        routes_report_only(table, group, remarks);
}

static void announce(const struct reception *reception, struct table *table,
                     const struct update_part *part, struct route_group *group)
{
    struct attribute_pool *pool = &table->peer->router->rib.attributes;
    struct code_set placeholders = {0};
    struct route_reader reader;

    if (table->view == VIEW_OUT_PRE)
        placeholders = bgp_update_placeholders(&reception->update);
    group->attributes = write_set(reception, table, part, &placeholders);

    struct expected_set set = attribute_pool_expect(pool, group->attributes);
    route_reader_begin(&reader, table, group);

    /* A set that is likely to be new is checked now, while its place and the keys' are fetched. */
    bool early = reception->source->monitoring && pool->last_was_new && !set.handle;
    bool passed = early && check_attributes(table, part, group->attributes, &placeholders);
    attribute_pool_guess(pool, set);
    route_reader_expect_paths(&reader);

    uint32_t attributes = attribute_pool_take(pool, set);
    bool *vetted = attribute_pool_vetted(pool, attributes);
    if (reception->source->monitoring && !*vetted)
        *vetted = early ? passed : check_attributes(table, part, group->attributes, &placeholders);
    deliver(reception, table, group, &reader, attributes);
    attribute_pool_release(pool, attributes);
}

static void withdraw(const struct reception *reception, struct table *table,
                     struct route_group *group)
{
    struct buffer unstacked = {0};
    struct route_reader reader;

    if (family_has_label_stacks(table->class) && !group->announced_form) {
        unstack_withdrawals(&table->store, route_group_block(group), &unstacked);
        group->nlri = cursor_of(unstacked.data, unstacked.length);
    }
    route_reader_begin(&reader, table, group);
    deliver(reception, table, group, &reader, 0);
    buffer_free(&unstacked);
}

/* RFC 7606, 5.3: a receiver resets the session or disables the family. Where routes have types
 * and lengths of their own, it may instead skip the bad one alone (5.4), and keep the others. */
static void note_malformed_nlri(struct reception *reception, struct table *table, uint32_t count)
{
    bool mirrored = !reception->source->monitoring;

    table->session.unreadable += mirrored;
    if (mirrored && !table->class->route_type_octets && !treats_as_withdraw(reception))
        reception->verdict.approach = APPROACH_TREAT_AS_WITHDRAW;
    anomaly(table_source(table), ANOMALY_MALFORMED_NLRI,
            "An UPDATE's NLRI is malformed; %u routes before the fault are %s.", count,
            treats_as_withdraw(reception) ? "withdrawn" : "used");
}

static void receive_part(struct reception *reception, const struct update_part *part)
{
    const struct update_source *source = reception->source;
    struct table *table = table_of(reception, part->family);

    if (!table)
        return;
    table->session.unreadable += reception->verdict.approach == APPROACH_FAMILY_DISABLE;
    struct nlri_trial trial =
        read_nlri(source, table,
                  (struct nlri_block){table->class, part->nlri, .withdrawal = part->withdrawal});
    if (trial.doubt == DOUBT_FAILED) {
        trial.count = trial.sound_doubt == DOUBT_NONE ? trial.count : 0;
        note_malformed_nlri(reception, table, trial.count);
    }
    if (!trial.count)
        return;

    bool announcing = !part->withdrawal && !treats_as_withdraw(reception);
    struct route_group group = {.action = announcing ? ROUTE_ANNOUNCE : ROUTE_WITHDRAW,
                                .view = table->view,
                                .family = table->family,
                                .add_path = table->reading.add_path,
                                .announced_form = !part->withdrawal && !announcing,
                                .count = trial.count,
                                .nlri = trial.sound};
    if (announcing)
        announce(reception, table, part, &group);
    else
        withdraw(reception, table, &group);
    reception->index += trial.count;
}

static void report_verdict(const struct reception *reception)
{
    static const char *const consequences[] = {
        [APPROACH_ATTRIBUTE_DISCARD] = "discards it and keeps the routes",
        [APPROACH_TREAT_AS_WITHDRAW] = "treats the routes as withdrawn",
        [APPROACH_FAMILY_DISABLE] = "disables the family or resets the session",
        [APPROACH_SESSION_RESET] = "resets the session"};
    const struct bgp_update *update = &reception->update;
    const struct verdict *verdict = &reception->verdict;
    const char *name = attribute_rules[verdict->code].name;
    struct event_source source = peer_source(reception->source->peer);

    source.family = update->part_count ? &update->parts[update->part_count - 1].family : NULL;
    if (verdict->code)
        anomaly(source, verdict->missing ? ANOMALY_MISSING_ATTRIBUTE : ANOMALY_MALFORMED_ATTRIBUTE,
                "Attribute %u (%s) of an UPDATE %s; a receiver %s.", verdict->code,
                name ? name : "unnamed", verdict->fault, consequences[verdict->approach]);
    else
        anomaly(source, ANOMALY_MALFORMED_BGP, "An UPDATE is malformed: %s; a receiver %s.",
                verdict->fault, consequences[verdict->approach]);
}

/* Some speakers send a group of routes one to an UPDATE, and one verdict does for them all. */
static _Thread_local struct {
    struct session_terms terms;
    size_t length;
    uint8_t attributes[512];
} last_accepted;

/* Any other UPDATE has its routes among its attributes, or is judged by other rules. */
static bool is_plain_announcement(const struct bgp_update *update)
{
    return update->part_count == 1 && !update->parts[0].withdrawal &&
           !update->parts[0].multiprotocol && update->attributes.length;
}

static bool was_accepted(struct cursor attributes, struct session_terms terms)
{
    return cursor_equal(attributes, cursor_of(last_accepted.attributes, last_accepted.length)) &&
           terms.peering == last_accepted.terms.peering &&
           terms.as_width == last_accepted.terms.as_width;
}

static void note_accepted(struct cursor attributes, struct session_terms terms)
{
    if (attributes.length > sizeof last_accepted.attributes)
        return;
    last_accepted.terms = terms;
    last_accepted.length = attributes.length;
    memcpy(last_accepted.attributes, attributes.data, attributes.length);
}

/* A reset will show as a Peer Down, so no table is emptied on a guess. Should the session go on,
 * the routes that could not be found are like those of a lost message. */
static void judge(struct reception *reception, const char *fault)
{
    const struct update_source *source = reception->source;
    const struct bgp_update *update = &reception->update;
    bool plain = !fault && is_plain_announcement(update);

    if (plain && was_accepted(update->attributes, reception->terms))
        return;
    bgp_update_judge(update, fault, reception->terms, &reception->verdict);
    if (plain && reception->verdict.approach == APPROACH_ACCEPT)
        note_accepted(update->attributes, reception->terms);
    if (reception->verdict.fault && (fault || !source->errored))
        report_verdict(reception);
    if (update->routes_hidden)
        LIST_EACH (struct table, table, &source->peer->tables, link)
            table->session.unreadable += table->view == source->view;
}

/* FRR ends its dump to a new collector with a marker that has no timestamp, in each view whether it
 * monitors that or not. It does show that the peer was up before the connection. */
static bool ends_dump_to_new_collector(const struct update_source *source)
{
    const struct connection *connection = source->peer->connection;

    return source->monitoring && connection->has_timestamps && !connection->reporter.router_time_us;
}

static void receive_end_of_rib(const struct reception *reception)
{
    const struct update_source *source = reception->source;
    struct peer *peer = source->peer;
    struct family family = reception->update.end_of_rib_family;
    bool to_new_collector = reception->current && ends_dump_to_new_collector(source);
    bool unproven = to_new_collector && !(peer->connection->announced_views >> source->view & 1) &&
                    !table_find_live(peer, family, source->view);
    struct table *table =
        unproven ? peer_peek_table(peer, family, source->view) : table_of(reception, family);

    if (!table)
        return;
    uint64_t routes = table_paths(table);
    report_end_of_rib(table_source(table), table->view, table->class->name ? &routes : NULL);
    peer->session.start_missed |= to_new_collector && !peer->session.start_seen;
    table->marked_empty |= unproven;
    if (!reception->current || table->state != TABLE_LIVE)
        return;
    table->session.end_of_rib = true;
    table->session.settled |= table->session.announced;
    /* GoBGP dumps without path identifiers, and from then on passes on its peers' UPDATEs as they
     * came. */
    if (peer->connection->is_gobgp && table->view == VIEW_IN_PRE && table->negotiated_add_path)
        table->reading = (struct nlri_reading){.add_path = true, .confirmed = true};
    table_tell(table, NEWS_END_OF_RIB);
}

static bool announces(const struct bgp_update *update)
{
    return update->part_count && !update->parts[update->part_count - 1].withdrawal;
}

uint32_t receive_update(const struct update_source *source, struct cursor body)
{
    struct reception reception;
    const struct bgp_update *update = &reception.update;
    const char *fault = bgp_update_read(body, &reception.update);

    reception.source = source;
    reception.terms = terms_of(&source->peer->negotiation);
    reception.verdict = (struct verdict){0};
    reception.index = source->earlier_routes + 1;
    reception.current =
        source->monitoring ? peer_hear_report(source->peer, announces(update)) : !source->outdated;
    if (!source->monitoring)
        judge(&reception, fault);
    else if (fault)
        anomaly(peer_source(source->peer), ANOMALY_MALFORMED_BGP, "An UPDATE is malformed: %s.",
                fault);
    if (update->end_of_rib && !treats_as_withdraw(&reception))
        receive_end_of_rib(&reception);
    for (size_t i = 0; i < update->part_count; i++)
        receive_part(&reception, &update->parts[i]);
    return reception.index - source->earlier_routes - 1;
}
