/* An UPDATE has up to four parts, each with the withdrawn or announced routes of one family. For
 * each part this finds the view and the way to read its NLRI, reports the routes, and applies them.
 *
 * A monitoring view records what the router reports, faults and all. A mirrored view holds what a
 * receiver would keep, so a mirrored UPDATE is first judged by RFC 7606. That verdict may take
 * attributes out of its announcements, or turn them into withdrawals. */
#include "collector/session/updates.h"

#include <stdio.h>

#include "collector/session/label_stacks.h"
#include "parsers/bgp/verdict.h"
#include "parsers/nlri/leading.h"

/* One UPDATE on its way into the views. */
struct reception {
    const struct update_source *source;
    struct bgp_update update;
    struct session_terms terms;
    struct verdict verdict; /* which accepts whatever is monitored */
    uint32_t index;         /* the number of its next route within the BMP message */
};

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
static int stated_add_path(const struct update_source *source, const struct peer_view *view)
{
    enum add_path_mode override = source->peer->subject.policy.add_path;

    if (!source->monitoring)
        return -1;
    if (override != ADD_PATH_AUTO)
        return override == ADD_PATH_ALWAYS;

    int mode = bmp_monitoring_add_path(source->monitoring, view->family);
    if (mode < 0 || view->name == VIEW_LOC_RIB)
        return mode < 0 ? -1 : mode > 0;
    return (mode & (view_direction(view) == DIRECTION_IN ? ADD_PATH_RECEIVE : ADD_PATH_SEND)) != 0;
}

static struct nlri_trial read_nlri(const struct update_source *source, struct peer_view *view,
                                   struct nlri_block block)
{
    int stated = view->class->name ? stated_add_path(source, view) : 0;

    if (stated >= 0)
        view->reading = (struct nlri_reading){.add_path = stated, .confirmed = true};
    bool before = block.add_path = view->reading.add_path;
    if (!view->class->name ||
        (stated >= 0 && source->peer->subject.policy.add_path != ADD_PATH_AUTO))
        return nlri_try(block);

    struct nlri_trial trial = nlri_choose_reading(block, &view->reading);
    if (view->reading.add_path != before && source->peer->negotiation.speakers[DIRECTION_OUT].known)
        anomaly(
            view->about, ANOMALY_ADD_PATH_MISMATCH,
            "Routes in %s come %s path identifiers, against what was negotiated or seen before; "
            "they are read that way from now on.",
            view_names[view->name], before ? "without" : "with");
    return trial;
}

/* True if the set would pass in any family and view. */
static bool check_attributes(const struct peer_view *view, const struct update_part *part,
                             struct cursor set, const struct code_set *placeholders)
{
    struct attributes attributes;

    attributes_decode(set, &attributes);
    bool has_origin = attributes_have(&attributes, ATTRIBUTE_ORIGIN);
    const char *missing = !has_origin && !code_set_has(placeholders, ATTRIBUTE_ORIGIN) ? "ORIGIN"
                          : !attributes_have(&attributes, ATTRIBUTE_AS_PATH)           ? "AS_PATH"
                          : !part->has_next_hop && !view->class->needs_no_next_hop     ? "NEXT_HOP"
                                                                                       : NULL;
    if (attributes.malformed.code || attributes.odd_next_hop.length)
        anomaly(view->about, ANOMALY_MALFORMED_ATTRIBUTE,
                "Attribute %u of an announcement is malformed, and is kept as bytes.",
                attributes.malformed.code ? attributes.malformed.code : ATTRIBUTE_NEXT_HOP);
    else if (missing)
        anomaly(view->about, ANOMALY_MISSING_ATTRIBUTE, "An announcement has no %s.", missing);
    else
        return has_origin && part->next_hop.length;
    return false;
}

/* A router writes all families of one peer and view alike. */
static void inherit_as_width(struct peer_view *view)
{
    LIST_EACH (struct peer_view, other, &view->about.subject->views, link)
        if (other->name == view->name && other->as_width.shown)
            view->as_width = other->as_width;
}

static uint8_t choose_as_width(const struct reception *reception, struct peer_view *view)
{
    const struct update_source *source = reception->source;
    struct cursor path = reception->update.as_path;
    uint8_t negotiated_width = reception->terms.as_width;

    if (!source->monitoring && negotiated_width)
        return negotiated_width;
    if (!view->as_width.shown && path.length)
        inherit_as_width(view);

    uint8_t width = as_width_choose(path, source->as_width, negotiated_width, &view->as_width);
    if (width != source->as_width && source->monitoring)
        anomaly(view->about, ANOMALY_AS_WIDTH_MISMATCH,
                "An AS_PATH has %u-octet numbers where %u were expected.", width, source->as_width);
    return width;
}

static struct cursor write_set(const struct reception *reception, struct peer_view *view,
                               const struct update_part *part, const struct code_set *placeholders)
{
    static _Thread_local uint8_t set[BGP_MAX_OCTETS];
    size_t length =
        bgp_update_write_set(&reception->update, part, choose_as_width(reception, view), set);

    if (reception->verdict.approach == APPROACH_ATTRIBUTE_DISCARD)
        length = attribute_set_discard(set, length, reception->verdict.discarded);
    else if (!code_set_is_empty(placeholders))
        length = attribute_set_discard(set, length, *placeholders);
    return cursor_of(set, length);
}

static void write_verdict(const struct verdict *verdict, const struct route_group *group,
                          struct buffer *out)
{
    if (group->announced_form) {
        json_bool(out, "treated_as_withdraw", true);
    } else if (group->action == ROUTE_ANNOUNCE && !code_set_is_empty(&verdict->discarded)) {
        struct fields *fields = JSON_FIELDS(out);
        fields->open_list(fields, "discarded_attributes");
        for (unsigned code = 0; code <= UINT8_MAX; code++)
            if (code_set_has(&verdict->discarded, (uint8_t)code))
                fields->number(fields, NULL, code);
        fields->close_list(fields);
    }
}

/* `index` is the number of the group's first route within its message, or 0 to leave the TLVs out.
 * Returns the size of what its routes share. */
static size_t report_group(const struct reception *reception, struct route_group group,
                           uint32_t index)
{
    const struct update_source *source = reception->source;
    struct buffer extra = {0};

    if (source->errored)
        json_bool(&extra, "errored", true);
    else if (reception->verdict.approach)
        write_verdict(&reception->verdict, &group, &extra);
    if (source->monitoring && source->monitoring->has_route_fields && index)
        bmp_monitoring_describe(source->monitoring, index, JSON_FIELDS(&extra));
    group.extra = cursor_of(extra.data, extra.length);
    event_routes(source->feed, &source->peer->subject, &group);
    if (extra.data)
        buffer_free(&extra);
    return group.attributes.length + group.extra.length;
}

/* Each repeats the attributes and the TLVs, which could make gigabytes of one message. */
static void report_one_by_one(const struct reception *reception, struct route_group rest)
{
    const struct update_source *source = reception->source;
    uint32_t index = reception->index;
    uint64_t most_bytes = source->feed->options->limits.repeated_tlv_bytes;
    struct nlri_block block = route_group_block(&rest);
    struct route_group one = rest;
    struct nlri nlri;

    one.count = 1;
    for (size_t bytes = 0; bytes < most_bytes && nlri_next(&block, &nlri); rest.count--) {
        one.nlri = cursor_between(rest.nlri, &block.bytes);
        rest.nlri = block.bytes;
        bytes += report_group(reception, one, index++);
    }
    if (!rest.count)
        return;
    char consequence[64];
    snprintf(consequence, sizeof consequence, "%u routes of an UPDATE lack their TLVs", rest.count);
    anomaly_limit(about_peer(source->feed, source->peer), LIMIT_REPEATED_TLV_BYTES, consequence);
    report_group(reception, rest, 0);
}

static void report_routes(const struct reception *reception, struct route_group group)
{
    const struct bmp_monitoring *monitoring = reception->source->monitoring;

    if (monitoring && monitoring->varies_by_route)
        report_one_by_one(reception, group);
    else
        report_group(reception, group, reception->index);
}

static void apply_routes(struct peer_view *view, const struct route_group *group,
                         uint32_t attributes)
{
    struct nlri_block block = route_group_block(group);
    struct nlri nlri;

    while (nlri_next(&block, &nlri)) {
        if (nlri.has_route_type && group->action == ROUTE_ANNOUNCE)
            view->lost_esis |= nlri_loses_esi(view->class, &nlri);
        if (group->action == ROUTE_ANNOUNCE)
            view_announce(view, &nlri, attributes);
        else
            view_withdraw(view, &nlri);
    }
}

/* `attributes` is the group's set in the pool, or 0. */
static void deliver(const struct reception *reception, struct peer_view *view,
                    const struct route_group *group, uint32_t attributes)
{
    view_begin_update(view, group->action != ROUTE_ANNOUNCE);
    report_routes(reception, *group);
    if (!view->class->name) {
        reception->source->feed->tally.unknown_family_updates++;
        return;
    }
    apply_routes(view, group, attributes);
    view_end_update(view);
}

static void announce(const struct reception *reception, struct peer_view *view,
                     const struct update_part *part, struct route_group *group)
{
    struct attribute_pool *pool = &reception->source->feed->rib.attributes;
    struct nlri_block block = route_group_block(group);
    struct code_set placeholders = {0};
    struct nlri first;

    if (view->class->name && nlri_next(&block, &first))
        view_expect(view, &first);
    if (view->name == VIEW_OUT_PRE)
        placeholders = bgp_update_placeholders(&reception->update);
    group->attributes = write_set(reception, view, part, &placeholders);

    uint32_t attributes = attribute_pool_intern(pool, group->attributes);
    bool *vetted = attribute_pool_vetted(pool, attributes);
    if (reception->source->monitoring && !*vetted)
        *vetted = check_attributes(view, part, group->attributes, &placeholders);
    deliver(reception, view, group, attributes);
    attribute_pool_release(pool, attributes);
}

static void withdraw(const struct reception *reception, struct peer_view *view,
                     struct route_group *group)
{
    struct buffer unstacked = {0};

    if (family_has_label_stacks(view->class) && !group->announced_form) {
        unstack_withdrawals(&view->table, route_group_block(group), &unstacked);
        group->nlri = cursor_of(unstacked.data, unstacked.length);
    }
    deliver(reception, view, group, 0);
    buffer_free(&unstacked);
}

/* RFC 7606, 5.3: a receiver resets the session or disables the family. Where routes have types
 * and lengths of their own, it may instead skip the bad one alone (5.4), and keep the others. */
static void note_malformed_nlri(struct reception *reception, struct peer_view *view, uint32_t count)
{
    bool mirrored = !reception->source->monitoring;

    view->unreadable += mirrored;
    if (mirrored && !view->class->route_type_octets && !treats_as_withdraw(reception))
        reception->verdict.approach = APPROACH_TREAT_AS_WITHDRAW;
    anomaly(view->about, ANOMALY_MALFORMED_NLRI,
            "An UPDATE's NLRI is malformed; %u routes before the fault are %s.", count,
            treats_as_withdraw(reception) ? "withdrawn" : "used");
}

static void receive_part(struct reception *reception, const struct update_part *part)
{
    const struct update_source *source = reception->source;
    struct peer_view *view = peer_view(source->feed, source->peer, part->family, source->view);

    if (!view)
        return;
    view->unreadable += reception->verdict.approach == APPROACH_FAMILY_DISABLE;
    struct nlri_trial trial = read_nlri(
        source, view, (struct nlri_block){view->class, part->nlri, .withdrawal = part->withdrawal});
    if (trial.doubt == DOUBT_FAILED) {
        trial.count = trial.sound_doubt == DOUBT_NONE ? trial.count : 0;
        note_malformed_nlri(reception, view, trial.count);
    }
    if (!trial.count)
        return;

    bool announcing = !part->withdrawal && !treats_as_withdraw(reception);
    struct route_group group = {.action = announcing ? ROUTE_ANNOUNCE : ROUTE_WITHDRAW,
                                .view = view->name,
                                .family = view->family,
                                .add_path = view->reading.add_path,
                                .announced_form = !part->withdrawal && !announcing,
                                .count = trial.count,
                                .nlri = trial.sound};
    if (announcing)
        announce(reception, view, part, &group);
    else
        withdraw(reception, view, &group);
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
    struct about about = about_peer(reception->source->feed, reception->source->peer);

    about.family = update->part_count ? &update->parts[update->part_count - 1].family : NULL;
    if (verdict->code)
        anomaly(about, verdict->missing ? ANOMALY_MISSING_ATTRIBUTE : ANOMALY_MALFORMED_ATTRIBUTE,
                "Attribute %u (%s) of an UPDATE %s; a receiver %s.", verdict->code,
                name ? name : "unnamed", verdict->fault, consequences[verdict->approach]);
    else
        anomaly(about, ANOMALY_MALFORMED_BGP, "An UPDATE is malformed: %s; a receiver %s.",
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
        LIST_EACH (struct peer_view, view, &source->peer->subject.views, link)
            view->unreadable += view->name == source->view;
}

uint32_t receive_update(const struct update_source *source, struct cursor body)
{
    struct reception reception;
    const struct bgp_update *update = &reception.update;
    const char *fault = bgp_update_read(body, &reception.update);
    struct peer_view *view;

    reception.source = source;
    reception.terms = terms_of(&source->peer->negotiation);
    reception.verdict = (struct verdict){0};
    reception.index = source->earlier_routes + 1;
    if (!source->monitoring)
        judge(&reception, fault);
    else if (fault)
        anomaly(about_peer(source->feed, source->peer), ANOMALY_MALFORMED_BGP,
                "An UPDATE is malformed: %s.", fault);
    if (update->end_of_rib && !treats_as_withdraw(&reception) &&
        (view = peer_view(source->feed, source->peer, update->end_of_rib_family, source->view)))
        view_end_of_rib(view);
    for (size_t i = 0; i < update->part_count; i++)
        receive_part(&reception, &update->parts[i]);
    return reception.index - source->earlier_routes - 1;
}
