#include "collector/session/peer.h"

#include <stdlib.h>

#include "collector/refresh/tracker.h"
#include "support/memory.h"
#include "support/text.h"

/* The tables of a peer that went down, on their way out. */
struct teardown {
    struct job job;
    struct feed *feed;
    struct list views;
    uint32_t position;
};

enum view monitored_view(const struct bmp_peer_header *header)
{
    if (header->type == PEER_LOC_RIB)
        return VIEW_LOC_RIB;
    if (header->outbound)
        return header->post_policy ? VIEW_OUT_POST : VIEW_OUT_PRE;
    return header->post_policy ? VIEW_IN_POST : VIEW_IN_PRE;
}

void peer_apply_policy(struct feed *feed, struct peer *peer)
{
    const struct event_router *router = &feed->emitter.router;
    struct subject *subject = &peer->subject;

    subject->policy = policy_for(feed->options, &router->address, router->name,
                                 &subject->peer.address, subject->peer.asn);
    LIST_EACH (struct window, window, &subject->windows, in_subject)
        window_recheck(window);
}

/* RFC 9069, 5.2: a Loc-RIB's one OPEN is the router's, and any mode means path identifiers. */
static struct nlri_reading negotiated_reading(const struct peer *peer, const struct peer_view *view)
{
    const struct negotiation *negotiation = &peer->negotiation;

    if (view->name == VIEW_LOC_RIB)
        return (struct nlri_reading){
            .add_path = speaker_add_path(&negotiation->speakers[DIRECTION_OUT], view->family)};
    return (struct nlri_reading){
        .add_path = negotiated_add_path(negotiation, view->family, view_direction(view)),
        .confirmed = view_is_mirrored(view) && negotiation_known(negotiation)};
}

struct peer_view *peer_view(struct feed *feed, struct peer *peer, struct family family,
                            enum view name)
{
    struct peer_view *view = peer->last_view;

    if (view && view->name == name && family_equal(view->family, family))
        return view;
    view = view_find(&peer->subject, family, name);
    if (!view && peer->subject.views.count >= feed->options->limits.tables_per_peer) {
        anomaly_limit(about_peer(feed, peer), LIMIT_TABLES_PER_PEER,
                      "this message about a further table is dropped");
    } else if (!view) {
        view = view_add(feed, &peer->subject, family, name);
        view->reading = negotiated_reading(peer, view);
    }
    return peer->last_view = view;
}

static void write_open(const struct speaker *speaker, const char *key, struct buffer *out)
{
    if (!speaker->known)
        return;
    json_open(out, key);
    bgp_open_describe(&speaker->open, JSON_FIELDS(out));
    json_close(out);
}

void peer_write_session(const struct peer *peer, struct buffer *out)
{
    const struct speaker *router = &peer->negotiation.speakers[DIRECTION_OUT];

    json_address(out, "local_address", &peer->local_address);
    if (router->known) {
        json_number(out, "local_asn", router->open.asn);
        json_ipv4(out, "local_bgp_id", router->open.bgp_id);
    }
    json_text(out, "table_name", peer->table_name);
    write_open(router, "sent_open", out);
    write_open(&peer->negotiation.speakers[DIRECTION_IN], "received_open", out);
    if (negotiation_known(&peer->negotiation))
        json_bool(out, "enhanced_refresh",
                  negotiated(&peer->negotiation, CAPABILITY_ENHANCED_REFRESH));
}

static void mark_up(struct feed *feed, struct peer *peer)
{
    peer->up = true;
    peer->since_us = feed->emitter.time_us;
    peer->subject.losses_at_up = feed->losses;
    peer_apply_policy(feed, peer);
}

/* Junos names a Loc-RIB in the free-form TLV. */
static void learn_table_name(struct peer *peer, struct cursor information)
{
    struct cursor name = bmp_tlv_find(information, INFORMATION_TABLE_NAME);
    char text[ROUTER_NAME_SIZE];

    if (!name.data && peer->subject.type == PEER_LOC_RIB)
        name = bmp_tlv_find(information, INFORMATION_STRING);
    if (!name.data)
        return;
    free(peer->table_name);
    peer->table_name = must_strdup(text_make_valid(name.data, name.length, text, sizeof text));
}

static void learn_session(struct peer *peer, const struct bmp_peer_up *up)
{
    bool merge = peer->up && peer->subject.type == PEER_LOC_RIB;

    if (up->has_sent)
        negotiation_learn(&peer->negotiation, DIRECTION_OUT, &up->sent, merge);
    if (up->has_received)
        negotiation_learn(&peer->negotiation, DIRECTION_IN, &up->received, merge);
    if (negotiated(&peer->negotiation, CAPABILITY_GRACEFUL_RESTART)) /* RFC 4724, 4 */
        peer->subject.marked_views |= 1U << VIEW_MIRRORED_IN | 1U << VIEW_MIRRORED_OUT;
    peer->local_address = up->local_address;
    learn_table_name(peer, up->information);

    /* A repeat keeps the routes, and may be followed by a dump that is no refresh. */
    LIST_EACH (struct peer_view, view, &peer->subject.views, link) {
        view_expect_dump(view);
        if (!view->reading.confirmed || view_is_mirrored(view))
            view->reading = negotiated_reading(peer, view);
    }
}

void peer_come_up(struct feed *feed, struct peer *peer, const struct bmp_peer_header *header,
                  const struct bmp_peer_up *up)
{
    struct subject *subject = &peer->subject;
    bool repeated = subject->had_peer_up;

    learn_session(peer, up);
    subject->peer.asn = header->asn;
    if (!repeated) {
        subject->had_peer_up = true;
        subject->up_at = feed->now;
        mark_up(feed, peer);
    }

    struct buffer *out = event_begin(about_peer(feed, peer), EVENT_PEER_UP);
    if (!subject->peer.bgp_id)
        json_ipv4(out, "peer_bgp_id", header->bgp_id);
    json_text(out, "view", view_names[monitored_view(header)]);
    json_number(out, "local_port", up->local_port);
    json_number(out, "remote_port", up->remote_port);
    json_bool(out, "repeated", repeated);
    peer_write_session(peer, out);
    bmp_information_describe(up->information, PEER_LAST_TEXT_TYPE, JSON_FIELDS(out));
    event_end(feed);
}

void peer_imply_up(struct feed *feed, struct peer *peer)
{
    if (peer->up)
        return;
    mark_up(feed, peer);
    json_bool(event_begin(about_peer(feed, peer), EVENT_PEER_SEEN), "implicit", true);
    event_end(feed);
    /* A capture that starts in mid-stream is nobody's fault. */
    if (!feed->emitter.router.from_wire)
        anomaly(about_peer(feed, peer), ANOMALY_MISSING_PEER_UP,
                "The router reports on a peer for which it sent no Peer Up.");
}

void peer_retire(struct peer *peer, enum outcome outcome)
{
    LIST_EACH (struct window, window, &peer->subject.windows, in_subject)
        window_interrupt(window, outcome);
    LIST_EACH (struct peer_view, view, &peer->subject.views, link)
        view_retire(view, outcome_names[outcome]);
}

static void teardown_step(struct job *job, size_t *budget)
{
    struct teardown *teardown = OWNER(job, struct teardown, job);

    LIST_EACH (struct peer_view, view, &teardown->views, link) {
        if (!table_clear(&view->table, &teardown->position, budget))
            return;
        teardown->position = 0;
        list_remove(&teardown->views, &view->link);
        view_free(view);
    }
    job_done(teardown->feed, job);
    free(teardown);
}

static void forget_session(struct feed *feed, struct peer *peer)
{
    struct subject *subject = &peer->subject;
    struct teardown *teardown = must_calloc(1, sizeof *teardown);

    *teardown = (struct teardown){.feed = feed, .views = subject->views};
    job_start(feed, &teardown->job, teardown_step);
    *subject =
        (struct subject){.peer = subject->peer, .number = subject->number, .type = subject->type};
    negotiation_free(&peer->negotiation);
    peer->up = peer->used_options = false;
    peer->since_us = feed->emitter.time_us;
    peer->last_view = NULL;
}

void peer_go_down(struct feed *feed, struct peer *peer, const struct bmp_peer_down *down)
{
    peer_retire(peer, OUTCOME_PEER_DOWN);

    struct buffer *out = event_begin(about_peer(feed, peer), EVENT_PEER_DOWN);
    bmp_peer_down_describe(down, JSON_FIELDS(out));
    json_number(out, "paths", peer->subject.paths);
    event_end(feed);
    forget_session(feed, peer);
}
