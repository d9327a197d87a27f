#include "collector/refresh/tracker.h"

#include <stdlib.h>

#include "collector/refresh/prefix_reading.h"
#include "collector/refresh/request.h"
#include "collector/refresh/storm.h"
#include "collector/refresh/sweep.h"
#include "collector/report/anomaly.h"
#include "parsers/bgp/orf.h"
#include "support/memory.h"

/* No ID is 0, so 0 stands for none, and for a plain message's. */
struct tracker {
    struct listener listener;
    struct table *table;
    struct marked_windows windows;
    struct list pending; /* oldest first */
    bool requests_visible;
    uint16_t highest_requested, last_borr;
    bool last_borr_was_spontaneous;
    uint64_t id_epoch; /* IDs of windows from an earlier one order nothing */
    uint64_t losses_at_last_marker;
    struct storm storm;
};

/* One message on its way through the rules. */
struct step {
    struct tracker *tracker;
    struct event_source source;
    struct connection *connection;
    const struct bgp_refresh *refresh;
    bool markers_negotiated;
    uint16_t id;
    uint8_t flags;
    struct selection selection;
};

static void restart_ids(struct tracker *tracker)
{
    requests_drop_all(&tracker->pending, "dropped");
    tracker->highest_requested = tracker->last_borr = 0;
    tracker->id_epoch++;
}

/* The draft, 8: the C flag. */
static void clear(struct tracker *tracker)
{
    restart_ids(tracker);
    LIST_EACH (struct marked_window, window, &tracker->windows.open, link)
        if (window->refresh_id)
            marked_window_end(window, OUTCOME_CLEARED);
}

static uint16_t lower_id(uint16_t a, uint16_t b)
{
    return !a || (b && refresh_id_after(a, b)) ? b : a;
}

/* The draft, 7: LID, or 0 if nothing is under way. */
static uint16_t lowest_id(const struct tracker *tracker)
{
    uint16_t requested = 0, open = 0;

    LIST_EACH (struct pending_request, request, &tracker->pending, link)
        requested = lower_id(requested, request->id);
    LIST_EACH (struct marked_window, window, &tracker->windows.open, link)
        if (window->id_epoch == tracker->id_epoch)
            open = lower_id(open, window->refresh_id);
    return !requested || (open && refresh_id_after(open, requested)) ? open : requested;
}

static void check_request_id(const struct step *step)
{
    struct tracker *tracker = step->tracker;
    uint16_t lowest = lowest_id(tracker), highest = tracker->highest_requested;
    bool after_highest = !highest || refresh_id_after(step->id, highest);

    if (!after_highest || (lowest && !refresh_id_after(step->id, lowest)))
        anomaly(step->source, ANOMALY_ID_NOT_INCREASING,
                "A request has ID %u, which does not follow ID %u.", step->id,
                after_highest ? lowest : highest);
    if (after_highest)
        tracker->highest_requested = step->id;
}

static void receive_request(struct step *step)
{
    struct tracker *tracker = step->tracker;

    if (step->flags & REFRESH_CLEAR)
        clear(tracker);
    if (step->id) {
        check_request_id(step);
        tracker->requests_visible = true;
    }
    if (tracker->pending.count >= connection_limits(step->connection)->windows_per_peer) {
        anomaly_limit(step->source, LIMIT_WINDOWS_PER_PEER, "the oldest request is forgotten");
        request_drop(LINK_OWNER(tracker->pending.first, struct pending_request, link), "dropped");
    }
    report_refresh_request(step->source, view_direction(tracker->table->view), step->refresh,
                           (const char *)step->selection.words.data);
    /* RFC 5291, 6: a deferred one asks for nothing yet. One BoRR answers all plain ones. */
    bool deferred = orf_defers(step->refresh->orf);
    if (step->id || (!deferred && !request_find(&tracker->pending, 0))) {
        struct pending_request *request =
            request_add(&tracker->pending, tracker->table, step->id, &step->selection);
        request->markers_negotiated = step->markers_negotiated;
        request->deferred = deferred;
    }
    if (!deferred)
        storm_count_refresh(&tracker->storm);
}

/* The draft, 7: BoRRs come in the order of their requests. */
static void drop_overtaken(const struct step *step, const struct pending_request *answered)
{
    bool reported = false;

    LIST_EACH (struct pending_request, request, &step->tracker->pending, link) {
        if (request == answered)
            return;
        if (!request->id)
            continue;
        if (!reported && !request->deferred)
            anomaly(step->source, ANOMALY_BORR_OUT_OF_ORDER,
                    "The BoRR with ID %u overtook the request with ID %u.", step->id, request->id);
        reported |= !request->deferred;
        request_drop(request, "dropped");
    }
}

/* The draft, 11. NULL if the BoRR answers no request. */
static struct pending_request *match_request(const struct step *step)
{
    struct pending_request *request = request_find(&step->tracker->pending, step->id);

    if (request && selection_equal(&request->selection, &step->selection)) {
        drop_overtaken(step, request);
        return request;
    }
    if (request)
        anomaly(step->source, ANOMALY_OPTIONS_MISMATCH,
                "The BoRR with ID %u has other options than its request.", step->id);
    else
        anomaly(step->source, ANOMALY_UNKNOWN_BORR_ID,
                "A BoRR has ID %u, which no pending request has.", step->id);
    requests_drop_all(&step->tracker->pending, "dropped");
    return NULL;
}

/* The draft, 8: the request after a spontaneous refresh uses that one's ID again. */
static bool starts_ids_afresh(const struct tracker *tracker, uint16_t id)
{
    if (!tracker->last_borr || (id == tracker->last_borr && tracker->last_borr_was_spontaneous))
        return false;
    return !refresh_id_after(id, tracker->last_borr) && !marked_window_find(&tracker->windows, id);
}

/* Whether a BoRR with options opens a window, and in answer to what. */
static bool admit_borr(const struct step *step, struct pending_request **request)
{
    struct tracker *tracker = step->tracker;

    if (step->flags & REFRESH_SYNC) { /* the draft, 10: it must be of the whole Adj-RIB-Out */
        if (step->refresh->option_count)
            anomaly(step->source, ANOMALY_PARTIAL_SPONTANEOUS,
                    "A spontaneous BoRR (ID %u) has options.", step->id);
        restart_ids(tracker);
    } else if (tracker->requests_visible) {
        if (!(*request = match_request(step)))
            return false;
    } else if (starts_ids_afresh(tracker, step->id)) {
        clear(tracker); /* the answer to a request with C that was not mirrored */
    }
    tracker->last_borr = step->id;
    tracker->last_borr_was_spontaneous = step->flags & REFRESH_SYNC;
    return true;
}

static void open_window(struct step *step, struct pending_request *request)
{
    struct tracker *tracker = step->tracker;
    struct marked_window *marked = marked_window_new(&tracker->windows, step->id, &step->selection);

    /* The draft, 8: a spontaneous BoRR's ID is the next request's too, so it orders nothing. */
    marked->id_epoch = tracker->id_epoch - (step->flags & REFRESH_SYNC ? 1 : 0);
    window_details_of_options(&marked->window.details, step->refresh);
    if (request)
        request_answer(request, &marked->window);
    else
        storm_count_refresh(&tracker->storm);
    sweep_open(marked);
}

/* RFC 7313, 4. Only mirroring from the OPEN on, with no loss, shows that End-of-RIB has not come.
 */
static bool is_before_end_of_rib(const struct step *step)
{
    const struct table *table = step->tracker->table;
    const struct peer *peer = table->peer;
    enum direction sender = view_direction(table->view);

    return speaker_has(&peer->negotiation.speakers[sender], CAPABILITY_GRACEFUL_RESTART) &&
           !table->session.end_of_rib && peer->session.open_mirrored[sender] &&
           step->connection->mirrors_updates && !peer_had_loss(peer);
}

static void receive_borr(struct step *step)
{
    struct pending_request *request = NULL;

    if (is_before_end_of_rib(step)) {
        anomaly(step->source, ANOMALY_BORR_BEFORE_END_OF_RIB,
                "A graceful-restart speaker sent BoRR before End-of-RIB; it is ignored.");
        return;
    }
    if (step->id && !admit_borr(step, &request))
        return;

    struct marked_window *old = marked_window_find(&step->tracker->windows, step->id);
    if (old && step->id)
        anomaly(step->source, ANOMALY_ID_REUSED, "A BoRR has ID %u, which is still open.",
                step->id);
    if (old)
        marked_window_end(old, OUTCOME_SUPERSEDED);
    if (step->tracker->table->peer->windows.count >=
        connection_limits(step->connection)->windows_per_peer)
        anomaly_limit(step->source, LIMIT_WINDOWS_PER_PEER, "this BoRR opens no window");
    else
        open_window(step, request ? request : request_find(&step->tracker->pending, 0));
}

static void receive_eorr(const struct step *step)
{
    struct tracker *tracker = step->tracker;
    struct marked_window *window = marked_window_find(&tracker->windows, step->id);

    if (!window) {
        if (tracker->losses_at_last_marker == step->connection->losses)
            anomaly(step->source, ANOMALY_EORR_WITHOUT_BORR, "An EoRR matches no open window.");
    } else if (!selection_equal(&window->window.selection, &step->selection)) {
        anomaly(step->source, ANOMALY_OPTIONS_MISMATCH,
                "The EoRR with ID %u has other options than its BoRR.", step->id);
        marked_window_end(window, OUTCOME_INVALID);
        requests_drop_all(&tracker->pending, "dropped");
    } else {
        sweep_close(window);
    }
}

static void on_news(struct listener *listener, enum news news)
{
    struct tracker *tracker = OWNER(listener, struct tracker, listener);
    const char *resolution = outcome_names[tracker->table->session.outcome];

    if (news == NEWS_LOSS) { /* Nothing is known of requests and IDs any more. */
        restart_ids(tracker);
        tracker->requests_visible = false;
    } else if (news == NEWS_CLOSED) {
        requests_drop_all(&tracker->pending, resolution);
        storm_free(&tracker->storm, resolution);
        table_unlisten(tracker->table, listener);
        free(tracker);
    }
}

static struct tracker *tracker_of(struct table *table)
{
    struct listener *listener = table_listener(table, on_news);

    if (listener)
        return OWNER(listener, struct tracker, listener);

    struct tracker *tracker = must_calloc(1, sizeof *tracker);
    tracker->listener.on_news = on_news;
    tracker->table = table;
    tracker->losses_at_last_marker = table->peer->session.losses_at_up;
    storm_init(&tracker->storm, table);
    marked_windows_init(&tracker->windows,
                        table); /* first, so that it has left when this is freed */
    table_listen(table, &tracker->listener);
    table->session.refreshed = true;
    return tracker;
}

static void receive_marker(struct step *step)
{
    if (step->flags & REFRESH_CLEAR) /* the draft, 8 */
        anomaly(step->source, ANOMALY_CLEAR_FLAG_ON_MARKER,
                "A BoRR or EoRR has the C flag; the flag is ignored.");
    if (step->refresh->role == REFRESH_BORR)
        receive_borr(step);
    else
        receive_eorr(step);
    step->tracker->losses_at_last_marker = step->connection->losses;
}

void tracker_receive(struct table *table, const struct bgp_refresh *refresh,
                     bool markers_negotiated)
{
    struct bgp_refresh chosen = *refresh;
    struct step step = {tracker_of(table),  table_source(table), table_connection(table), &chosen,
                        markers_negotiated, refresh->id,         .flags = refresh->flags};

    if (refresh->with_options && !refresh->id) { /* the draft, 7 */
        anomaly(step.source, ANOMALY_INVALID_ID, "A ROUTE-REFRESH has ID 0; it is ignored.");
        return;
    }
    choose_prefix_reading(&chosen, table);
    selection_init(&step.selection, &chosen);
    if (step.selection.has_unknown)
        anomaly(step.source, ANOMALY_UNKNOWN_OPTION,
                "A ROUTE-REFRESH has an unknown option; its scope is taken as %s.",
                (const char *)step.selection.words.data);
    if (refresh->role == REFRESH_REQUEST)
        receive_request(&step);
    else
        receive_marker(&step);
    selection_free(&step.selection);
}
