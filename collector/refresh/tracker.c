#include "collector/refresh/tracker.h"

#include <stdlib.h>

#include "collector/refresh/inferred.h"
#include "collector/refresh/prefix_reading.h"
#include "collector/refresh/request.h"
#include "collector/refresh/storm.h"
#include "collector/refresh/sweep.h"
#include "parsers/bgp/orf.h"
#include "support/memory.h"

/* No ID is 0, so 0 stands for none, and for a plain message's. */
struct tracker {
    struct peer_view *view;
    struct list windows, pending; /* oldest first */
    bool requests_visible;
    uint16_t highest_requested, last_borr;
    uint64_t id_epoch; /* IDs of windows from an earlier one order nothing */
    int64_t last_borr_at;
    uint64_t losses_at_last_marker;
    struct storm storm;
};

/* One message on its way through the rules. */
struct step {
    struct tracker *tracker;
    struct about about;
    struct refresh_message message;
    uint16_t id;
    uint8_t flags;
    struct selection selection;
};

static void leave_tracker(struct window *window, enum outcome outcome)
{
    list_remove(&window->view->tracker->windows, &window->in_tracker);
    window_feed(window)->tally.refreshes[outcome]++;
}

void window_interrupt(struct window *window, enum outcome outcome)
{
    if (window->kind == WINDOW_INFERRED) {
        inferred_end(window, outcome);
        return;
    }
    if (window->kind != WINDOW_INITIAL)
        leave_tracker(window, outcome);
    window_end(window, outcome, feed_stamp(window_feed(window)));
}

/* The draft, 10: each later BoRR restarts the upper bound. */
static int64_t check_window(struct window *window)
{
    int64_t due = window_watch_for_stall(window, ALERT_STALLED_EORR);
    int64_t expires_at =
        window->view->tracker->last_borr_at + window_policy(window)->expire_after_us;

    if (expires_at > window_feed(window)->now)
        return due < expires_at ? due : expires_at;
    window_interrupt(window, OUTCOME_EXPIRED);
    return WINDOW_ENDED;
}

static struct window *find_window(const struct tracker *tracker, uint16_t id)
{
    LIST_EACH (struct window, window, &tracker->windows, in_tracker)
        if (window->refresh_id == id)
            return window;
    return NULL;
}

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
    LIST_EACH (struct window, window, &tracker->windows, in_tracker)
        if (window->kind == WINDOW_OPTIONS)
            window_interrupt(window, OUTCOME_CLEARED);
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
    LIST_EACH (struct window, window, &tracker->windows, in_tracker)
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
        anomaly(step->about, ANOMALY_ID_NOT_INCREASING,
                "A request has ID %u, which does not follow ID %u.", step->id,
                after_highest ? lowest : highest);
    if (after_highest)
        tracker->highest_requested = step->id;
}

static void report_request(const struct step *step)
{
    struct buffer *out = event_begin(step->about, EVENT_REFRESH_REQUEST);

    window_write_reference(step->tracker->view, 0, out);
    bgp_refresh_describe(step->message.refresh, JSON_FIELDS(out));
    json_text(out, "scope", (const char *)step->selection.words.data);
    event_end(step->about.feed);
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
    if (tracker->pending.count >= step->about.feed->options->limits.windows_per_peer) {
        anomaly_limit(step->about, LIMIT_WINDOWS_PER_PEER, "the oldest request is forgotten");
        request_drop(LINK_OWNER(tracker->pending.first, struct pending_request, link), "dropped");
    }
    report_request(step);
    /* RFC 5291, 6: a deferred one asks for nothing yet. One BoRR answers all plain ones. */
    bool deferred = orf_defers(step->message.refresh->orf);
    if (step->id || (!deferred && !request_find(&tracker->pending, 0)))
        request_add(&tracker->pending, tracker->view, step->id, &step->selection,
                    step->message.markers_negotiated && !deferred);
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
        if (!reported)
            anomaly(step->about, ANOMALY_BORR_OUT_OF_ORDER,
                    "The BoRR with ID %u overtook the request with ID %u.", step->id, request->id);
        reported = true;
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
        anomaly(step->about, ANOMALY_OPTIONS_MISMATCH,
                "The BoRR with ID %u has other options than its request.", step->id);
    else
        anomaly(step->about, ANOMALY_UNKNOWN_BORR_ID,
                "A BoRR has ID %u, which no pending request has.", step->id);
    requests_drop_all(&step->tracker->pending, "dropped");
    return NULL;
}

/* Whether a BoRR with options opens a window, and in answer to what. */
static bool admit_borr(const struct step *step, struct pending_request **request)
{
    struct tracker *tracker = step->tracker;

    if (step->flags & REFRESH_SYNC) { /* the draft, 10: it must be of the whole Adj-RIB-Out */
        if (step->message.refresh->option_count)
            anomaly(step->about, ANOMALY_PARTIAL_SPONTANEOUS,
                    "A spontaneous BoRR (ID %u) has options.", step->id);
        restart_ids(tracker);
    } else if (tracker->requests_visible) {
        if (!(*request = match_request(step)))
            return false;
    } else if (tracker->last_borr && !refresh_id_after(step->id, tracker->last_borr) &&
               !find_window(tracker, step->id)) {
        clear(tracker); /* the answer to a request with C that was not mirrored */
    }
    tracker->last_borr = step->id;
    return true;
}

static void open_window(struct step *step, struct pending_request *request)
{
    struct tracker *tracker = step->tracker;
    struct window *window = window_create(
        tracker->view, step->id ? WINDOW_OPTIONS : WINDOW_ENHANCED, &step->selection, check_window);

    window->refresh_id = step->id;
    /* The draft, 8: a spontaneous BoRR's ID is the next request's too, so it orders nothing. */
    window->id_epoch = tracker->id_epoch - (step->flags & REFRESH_SYNC ? 1 : 0);
    window->checkpoint = window->started;
    bgp_refresh_describe_options(step->message.refresh, JSON_FIELDS(&window->details));
    if (request)
        request_answer(request, window);
    else
        storm_count_refresh(&tracker->storm);
    tracker->last_borr_at = window->started.now;
    list_append(&tracker->windows, &window->in_tracker);
    sweep_open(window);
}

/* RFC 7313, 4. Only mirroring from the OPEN on, with no loss, shows that End-of-RIB has not come.
 */
static bool is_before_end_of_rib(const struct step *step)
{
    const struct peer_view *view = step->tracker->view;
    const struct subject *subject = step->about.subject;

    return step->message.graceful && !view->end_of_rib &&
           subject->open_mirrored[view_direction(view)] && step->about.feed->mirrors_updates &&
           subject->losses_at_up == step->about.feed->losses;
}

static void receive_borr(struct step *step)
{
    struct pending_request *request = NULL;

    if (is_before_end_of_rib(step)) {
        anomaly(step->about, ANOMALY_BORR_BEFORE_END_OF_RIB,
                "A graceful-restart speaker sent BoRR before End-of-RIB; it is ignored.");
        return;
    }
    if (step->id && !admit_borr(step, &request))
        return;

    struct window *old = find_window(step->tracker, step->id);
    if (old && step->id)
        anomaly(step->about, ANOMALY_ID_REUSED, "A BoRR has ID %u, which is still open.", step->id);
    if (old)
        window_interrupt(old, OUTCOME_SUPERSEDED);
    if (step->about.subject->windows.count >= step->about.feed->options->limits.windows_per_peer)
        anomaly_limit(step->about, LIMIT_WINDOWS_PER_PEER, "this BoRR opens no window");
    else
        open_window(step, request ? request : request_find(&step->tracker->pending, 0));
}

static void receive_eorr(const struct step *step)
{
    struct tracker *tracker = step->tracker;
    struct window *window = find_window(tracker, step->id);

    if (!window) {
        if (tracker->losses_at_last_marker == step->about.feed->losses)
            anomaly(step->about, ANOMALY_EORR_WITHOUT_BORR, "An EoRR matches no open window.");
    } else if (!selection_equal(&window->selection, &step->selection)) {
        anomaly(step->about, ANOMALY_OPTIONS_MISMATCH,
                "The EoRR with ID %u has other options than its BoRR.", step->id);
        window_interrupt(window, OUTCOME_INVALID);
        requests_drop_all(&tracker->pending, "dropped");
    } else {
        leave_tracker(window, OUTCOME_COMPLETED);
        sweep_close(window);
    }
}

static struct tracker *tracker_of(struct peer_view *view)
{
    if (!view->tracker) {
        view->tracker = must_calloc(1, sizeof *view->tracker);
        view->tracker->view = view;
        view->tracker->losses_at_last_marker = view->about.subject->losses_at_up;
        storm_init(&view->tracker->storm, view);
    }
    return view->tracker;
}

static void receive_marker(struct step *step)
{
    if (step->flags & REFRESH_CLEAR) /* the draft, 8 */
        anomaly(step->about, ANOMALY_CLEAR_FLAG_ON_MARKER,
                "A BoRR or EoRR has the C flag; the flag is ignored.");
    if (step->message.refresh->role == REFRESH_BORR)
        receive_borr(step);
    else
        receive_eorr(step);
    step->tracker->losses_at_last_marker = step->about.feed->losses;
}

void tracker_receive(struct peer_view *view, struct refresh_message message)
{
    struct bgp_refresh chosen = *message.refresh;
    const struct bgp_refresh *refresh = message.refresh = &chosen;
    struct step step = {tracker_of(view), view->about, message, refresh->id,
                        .flags = refresh->flags};

    if (refresh->with_options && !refresh->id) { /* the draft, 7 */
        anomaly(step.about, ANOMALY_INVALID_ID, "A ROUTE-REFRESH has ID 0; it is ignored.");
        return;
    }
    choose_prefix_reading(&chosen, view);
    selection_init(&step.selection, refresh);
    if (step.selection.has_unknown)
        anomaly(step.about, ANOMALY_UNKNOWN_OPTION,
                "A ROUTE-REFRESH has an unknown option; its scope is taken as %s.",
                (const char *)step.selection.words.data);
    if (refresh->role == REFRESH_REQUEST)
        receive_request(&step);
    else
        receive_marker(&step);
    selection_free(&step.selection);
}

void tracker_note_loss(struct peer_view *view)
{
    if (!view->tracker)
        return;
    restart_ids(view->tracker);
    view->tracker->requests_visible = false;
}

void tracker_free(struct peer_view *view, const char *resolution)
{
    if (!view->tracker)
        return;
    requests_drop_all(&view->tracker->pending, resolution);
    storm_free(&view->tracker->storm, resolution);
    free(view->tracker);
    view->tracker = NULL;
}
