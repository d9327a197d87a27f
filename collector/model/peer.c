#include "collector/model/peer.h"

#include <stdlib.h>
#include <sys/param.h>

#include "support/memory.h"
#include "support/text.h"

#define SHORTEST_ROUND (50 * MILLISECOND)

enum { MAX_TABLE_NAMES = 64, MAX_GAUGES = 64 };

void peer_choose_names(struct peer *peer)
{
    const struct peer_policy *policy = &peer->policy;

    peer->label.description =
        policy->peer_description ? policy->peer_description : peer->own_description;
    peer->label.vrf = policy->peer_vrf ? policy->peer_vrf : peer->own_vrf;
    if (!peer->label.description && peer->label.type == PEER_LOC_RIB)
        peer->label.description = "Loc-RIB";
}

void peer_apply_policy(struct peer *peer)
{
    peer->policy = policy_for(peer->router->routers->options, &peer_reporter(peer)->emitter.router,
                              &peer->label.fields);
    peer_choose_names(peer);
    LIST_EACH (struct open_window, window, &peer->windows, in_peer)
        timer_hasten(&peer->connection->timers, &window->timer, peer->connection->now);
}

static void drop_table_name(struct peer *peer, struct table_name *name)
{
    list_remove(&peer->table_names, &name->link);
    free(name);
}

static void add_table_name(struct peer *peer, struct family family, struct cursor text)
{
    struct table_name *added = must_calloc(1, sizeof *added);

    added->family = family;
    text_make_valid(text.data, text.length, added->text, sizeof added->text);
    LIST_EACH (struct table_name, name, &peer->table_names, link)
        if (peer->table_names.count == MAX_TABLE_NAMES ||
            (family_equal(name->family, family) && strcmp(name->text, added->text) == 0))
            drop_table_name(peer, name);
    list_append(&peer->table_names, &added->link);
}

/* A Peer Up names the tables of the families in its OPEN. */
static void add_name_to_families(struct peer *peer, const struct bmp_peer_up *up,
                                 struct cursor text)
{
    struct capability_walk walk = capabilities_of(&up->sent);
    struct capability capability;
    bool has_family = false;

    for (int left = MAX_TABLE_NAMES; left && capability_next(&walk, &capability); left--) {
        if (capability.code != CAPABILITY_MULTIPROTOCOL)
            continue;
        add_table_name(peer, multiprotocol_family(capability.value), text);
        has_family = true;
    }
    if (!has_family)
        add_table_name(peer, (struct family){0}, text);
}

/* Junos names a Loc-RIB in the free-form TLV. */
static void learn_table_name(struct peer *peer, const struct bmp_peer_up *up)
{
    struct cursor name = bmp_tlv_find(up->information, INFORMATION_TABLE_NAME);

    if (!name.data && peer->label.type == PEER_LOC_RIB)
        name = bmp_tlv_find(up->information, INFORMATION_STRING);
    if (name.data)
        add_name_to_families(peer, up, name);
}

void peer_learn_session(struct peer *peer, const struct bmp_peer_header *header,
                        const struct bmp_peer_up *up)
{
    bool merge = peer_is_up(peer) && peer->label.type == PEER_LOC_RIB;

    peer_drop_old_negotiation(peer);
    if (up->has_sent)
        negotiation_learn(&peer->negotiation, DIRECTION_OUT, &up->sent, merge);
    if (up->has_received)
        negotiation_learn(&peer->negotiation, DIRECTION_IN, &up->received, merge);
    peer->local_address = up->local_address;
    peer->session.local_port = up->local_port;
    peer->session.remote_port = up->remote_port;
    peer->filtered = header->filtered || (merge && peer->filtered);
    learn_table_name(peer, up);
}

static void learn_gauge(struct buffer *gauges, const struct route_gauge *gauge)
{
    struct route_gauge *known = (struct route_gauge *)gauges->data;
    size_t count = gauges->length / sizeof *gauge;

    for (size_t i = 0; i < count; i++) {
        if (known[i].rib == gauge->rib && known[i].has_family == gauge->has_family &&
            (!gauge->has_family || family_equal(known[i].family, gauge->family))) {
            known[i] = *gauge;
            return;
        }
    }
    if (count < MAX_GAUGES)
        buffer_put(gauges, gauge, sizeof *gauge);
}

/* One round may bring a report for each view. A router that reports only upon a change has gaps of
 * any length, and so shows no rhythm. */
static void learn_rhythm(struct rhythm *rhythm, int64_t now)
{
    int64_t gap = rhythm->begun ? now - rhythm->last_at : 0;
    int64_t longer = MAX(gap, rhythm->last_gap), shorter = MIN(gap, rhythm->last_gap);

    if (rhythm->begun && gap < SHORTEST_ROUND)
        return;
    if (shorter && longer <= shorter * 3 / 2)
        rhythm->every = longer;
    else if (gap > 2 * rhythm->every) /* it may have been set to a slower one */
        rhythm->every = rhythm->every ? gap : 0;
    *rhythm = (struct rhythm){true, now, gap, rhythm->every};
}

void peer_learn_gauges(struct peer *peer, struct statistics_walk report)
{
    struct route_gauge gauge;

    learn_rhythm(&peer->session.statistics, peer->connection->now);
    while (route_gauge_next(&report, &gauge))
        learn_gauge(&peer->session.gauges, &gauge);
}

void peer_drop_old_negotiation(struct peer *peer)
{
    if (peer->negotiation_is_old)
        negotiation_free(&peer->negotiation);
    peer->negotiation_is_old = false;
}

static const struct bgp_open *open_of(const struct speaker *speaker)
{
    return speaker->known ? &speaker->open : NULL;
}

struct session_report peer_session_report(const struct peer *peer)
{
    const struct table_name *last = LINK_OWNER(peer->table_names.last, struct table_name, link);

    return (struct session_report){.local_address = &peer->local_address,
                                   .sent = open_of(&peer->negotiation.speakers[DIRECTION_OUT]),
                                   .received = open_of(&peer->negotiation.speakers[DIRECTION_IN]),
                                   .table_name = last ? last->text : NULL,
                                   .enhanced_refresh =
                                       negotiated(&peer->negotiation, CAPABILITY_ENHANCED_REFRESH),
                                   .filtered = peer->filtered};
}

struct note peer_note(const struct peer *peer)
{
    return (struct note){.peer_number = peer->label.number,
                         .bgp_id = peer->bgp_id,
                         .peer_type = peer->label.type,
                         .tapped =
                             peer->connection ? peer->connection->tapped : peer->router->tapped};
}

const char *peer_table_name(const struct peer *peer, struct family family)
{
    const char *latest = NULL;

    LIST_EACH (struct table_name, name, &peer->table_names, link)
        if (!name->family.afi || family_equal(name->family, family))
            latest = name->text;
    return latest;
}

void peer_free(struct peer *peer)
{
    LIST_EACH (struct table_name, name, &peer->table_names, link)
        free(name);
    negotiation_free(&peer->negotiation);
    buffer_free(&peer->session.gauges);
    free(peer->own_description);
    free(peer->own_vrf);
    free(peer);
}
