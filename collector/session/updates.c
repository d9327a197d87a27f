#include "collector/session/updates.h"

#include <stdio.h>

#include "parsers/bgp/update.h"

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

/* True if the set would pass in any family. */
static bool check_attributes(const struct peer_view *view, const struct update_part *part,
                             struct cursor set)
{
    struct attributes attributes;

    attributes_decode(set, &attributes);
    const char *missing = !attributes_have(&attributes, ATTRIBUTE_ORIGIN)          ? "ORIGIN"
                          : !attributes_have(&attributes, ATTRIBUTE_AS_PATH)       ? "AS_PATH"
                          : !part->has_next_hop && !view->class->needs_no_next_hop ? "NEXT_HOP"
                                                                                   : NULL;
    if (attributes.malformed.code || attributes.odd_next_hop.length)
        anomaly(view->about, ANOMALY_MALFORMED_ATTRIBUTE,
                "Attribute %u of an announcement is malformed, and is kept as bytes.",
                attributes.malformed.code ? attributes.malformed.code : ATTRIBUTE_NEXT_HOP);
    else if (missing)
        anomaly(view->about, ANOMALY_MISSING_ATTRIBUTE, "An announcement has no %s.", missing);
    else
        return part->next_hop.length;
    return false;
}

static struct cursor write_set(const struct update_source *source, const struct peer_view *view,
                               const struct bgp_update *update, const struct update_part *part)
{
    static _Thread_local uint8_t set[BGP_MAX_OCTETS];
    uint8_t width = bgp_update_as_width(update, source->as_width);

    if (width != source->as_width &&
        (source->monitoring || negotiation_known(&source->peer->negotiation)))
        anomaly(view->about, ANOMALY_AS_WIDTH_MISMATCH,
                "An AS_PATH has %u-octet numbers where %u were expected.", width, source->as_width);
    return cursor_of(set, bgp_update_write_set(update, part, width, set));
}

/* `index` is the number of the group's first route within its UPDATE, or 0 to leave the TLVs out.
 * Returns the size of what its routes share. */
static size_t report_group(const struct update_source *source, struct route_group group,
                           uint32_t index)
{
    struct buffer extra = {0};

    if (source->errored)
        json_bool(&extra, "errored", true);
    if (source->monitoring && source->monitoring->has_route_fields && index)
        bmp_monitoring_describe(source->monitoring, index, JSON_FIELDS(&extra));
    group.extra = cursor_of(extra.data, extra.length);
    event_routes(source->feed, &source->peer->subject, &group);
    if (extra.data)
        buffer_free(&extra);
    return group.attributes.length + group.extra.length;
}

/* Each repeats the attributes and the TLVs, which could make gigabytes of one message. */
static void report_one_by_one(const struct update_source *source, struct route_group rest,
                              uint32_t index)
{
    uint64_t most_bytes = source->feed->options->limits.repeated_tlv_bytes;
    struct nlri_block block = route_group_block(&rest);
    struct route_group one = rest;
    struct nlri nlri;

    one.count = 1;
    for (size_t bytes = 0; bytes < most_bytes && nlri_next(&block, &nlri); rest.count--) {
        one.nlri = cursor_between(rest.nlri, &block.bytes);
        rest.nlri = block.bytes;
        bytes += report_group(source, one, index++);
    }
    if (!rest.count)
        return;
    char consequence[64];
    snprintf(consequence, sizeof consequence, "%u routes of an UPDATE lack their TLVs", rest.count);
    anomaly_limit(about_peer(source->feed, source->peer), LIMIT_REPEATED_TLV_BYTES, consequence);
    report_group(source, rest, 0);
}

static void report_routes(const struct update_source *source, struct route_group group,
                          uint32_t index)
{
    if (source->monitoring && source->monitoring->varies_by_route)
        report_one_by_one(source, group, index);
    else
        report_group(source, group, index);
}

static void apply_routes(struct peer_view *view, const struct route_group *group,
                         uint32_t attributes)
{
    struct nlri_block block = route_group_block(group);
    struct nlri nlri;

    while (nlri_next(&block, &nlri)) {
        if (group->action == ROUTE_ANNOUNCE)
            view_announce(view, &nlri, attributes);
        else
            view_withdraw(view, &nlri);
    }
}

/* `attributes` is the group's set in the pool, or 0. */
static void deliver(const struct update_source *source, struct peer_view *view,
                    const struct route_group *group, uint32_t attributes, uint32_t index)
{
    view_begin_update(view, group->action != ROUTE_ANNOUNCE);
    report_routes(source, *group, index);
    if (!view->class->name) {
        source->feed->tally.unknown_family_updates++;
        return;
    }
    apply_routes(view, group, attributes);
    view_end_update(view);
}

static void announce(const struct update_source *source, struct peer_view *view,
                     const struct bgp_update *update, const struct update_part *part,
                     struct route_group *group, uint32_t index)
{
    struct attribute_pool *pool = &source->feed->rib.attributes;
    struct nlri_block block = route_group_block(group);
    struct nlri first;

    if (view->class->name && nlri_next(&block, &first))
        view_expect(view, &first);
    group->attributes = write_set(source, view, update, part);

    uint32_t attributes = attribute_pool_intern(pool, group->attributes);
    bool *vetted = attribute_pool_vetted(pool, attributes);
    *vetted = *vetted || check_attributes(view, part, group->attributes);
    deliver(source, view, group, attributes, index);
    attribute_pool_release(pool, attributes);
}

/* Returns how many routes the part had. */
static uint32_t receive_part(const struct update_source *source, const struct bgp_update *update,
                             const struct update_part *part, uint32_t index)
{
    struct peer_view *view = peer_view(source->feed, source->peer, part->family, source->view);

    if (!view)
        return 0;
    struct nlri_trial trial = read_nlri(
        source, view, (struct nlri_block){view->class, part->nlri, .withdrawal = part->withdrawal});
    if (trial.doubt == DOUBT_FAILED) {
        trial.count = trial.sound_doubt == DOUBT_NONE ? trial.count : 0;
        anomaly(view->about, ANOMALY_MALFORMED_NLRI,
                "An UPDATE's NLRI is malformed; %u routes before the fault are used.", trial.count);
    }
    if (!trial.count)
        return 0;

    bool announcing = !part->withdrawal && !source->errored;
    struct route_group group = {.action = announcing ? ROUTE_ANNOUNCE : ROUTE_WITHDRAW,
                                .view = view->name,
                                .family = view->family,
                                .add_path = view->reading.add_path,
                                .announced_form = !part->withdrawal && source->errored,
                                .count = trial.count,
                                .nlri = trial.sound};
    if (announcing)
        announce(source, view, update, part, &group, index);
    else
        deliver(source, view, &group, 0, index);
    return trial.count;
}

void receive_update(const struct update_source *source, struct cursor body)
{
    struct bgp_update update;
    const char *fault = bgp_update_read(body, &update);
    struct peer_view *view;

    if (fault)
        anomaly(about_peer(source->feed, source->peer), ANOMALY_MALFORMED_BGP,
                "An UPDATE is malformed: %s.", fault);
    if (fault && !source->errored)
        return;
    if (update.end_of_rib && !source->errored &&
        (view = peer_view(source->feed, source->peer, update.end_of_rib_family, source->view)))
        view_end_of_rib(view);
    for (uint32_t i = 0, index = 1; i < update.part_count; i++)
        index += receive_part(source, &update, &update.parts[i], index);
}
