#include "collector/refresh/request.h"

#include <stdlib.h>

#include "support/memory.h"

static void write_reference(const struct pending_request *request, struct buffer *out)
{
    json_id(out, "request_id", request->view->about.feed->emitter.router.connection, "",
            request->event);
}

static void describe(const struct alert *alert, struct buffer *out)
{
    const struct pending_request *request = OWNER(alert, const struct pending_request, alert);

    window_write_reference(request->view, 0, out);
    json_signed(out, "open_us", alert->about.feed->now - request->sent.now);
}

/* The absence of an answer that could not have been seen means nothing. */
static bool answer_expected(const struct pending_request *request)
{
    return request->markers_negotiated &&
           request->view->about.feed->mirrors[view_direction(request->view)];
}

static void on_timer(struct timer *timer)
{
    struct pending_request *request = OWNER(timer, struct pending_request, timer);
    struct about about = request->view->about;
    const struct peer_policy *policy = &about.subject->policy;
    int64_t waited = about.feed->now - request->sent.now;

    if (waited >= policy->expire_after_us) {
        request_drop(request, outcome_names[OUTCOME_EXPIRED]);
        return;
    }
    if (!request->alert.number && answer_expected(request))
        alert_fire(&request->alert, "A request to refresh %s has had no BoRR for %g s.",
                   view_family_name(request->view), (double)waited / SECOND);
    timer_set(&about.feed->timers, timer, request->sent.now + policy->expire_after_us);
}

void request_add(struct list *pending, struct peer_view *view, uint16_t id,
                 struct selection *selection, bool markers_negotiated)
{
    struct feed *feed = view->about.feed;
    struct pending_request *request = must_calloc(1, sizeof *request);

    *request = (struct pending_request){
        .pending = pending,
        .view = view,
        .id = id,
        .selection = *selection,
        .markers_negotiated = markers_negotiated,
        .event = feed->emitter.sequence,
        .sent = feed_stamp(feed),
        .timer = {on_timer, .order = feed->emitter.sequence},
        .alert = {view->about, ALERT_UNANSWERED_REQUEST, "no_borr", describe}};
    *selection = (struct selection){0};
    list_append(pending, &request->link);
    timer_set(&feed->timers, &request->timer,
              feed->now + view->about.subject->policy.stall_after_us);
}

struct pending_request *request_find(const struct list *pending, uint16_t id)
{
    LIST_EACH (struct pending_request, request, pending, link)
        if (request->id == id)
            return request;
    return NULL;
}

void request_answer(struct pending_request *request, struct window *window)
{
    write_reference(request, &window->details);
    json_time(&window->details, "requested_at", request->sent.wall_us);
    json_signed(&window->details, "latency_us", stamp_interval(request->sent, window->started));
    request_drop(request, "answered");
}

void request_drop(struct pending_request *request, const char *resolution)
{
    alert_resolve(&request->alert, resolution);
    timer_cancel(&request->view->about.feed->timers, &request->timer);
    list_remove(request->pending, &request->link);
    selection_free(&request->selection);
    free(request);
}

void requests_drop_all(struct list *pending, const char *resolution)
{
    LIST_EACH (struct pending_request, request, pending, link)
        request_drop(request, resolution);
}
