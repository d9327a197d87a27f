#include "collector/refresh/request.h"

#include <stdlib.h>
#include <sys/param.h>

#include "collector/model/outage.h"
#include "support/memory.h"

static int64_t waited_for(const struct pending_request *request)
{
    return table_connection(request->table)->now - request->sent.now;
}

static void update_alert(struct alert *alert)
{
    alert->open_us = figure_of((uint64_t)waited_for(OWNER(alert, struct pending_request, alert)));
}

/* The absence of an answer that could not have been seen means nothing. */
static bool answer_expected(const struct pending_request *request)
{
    return request->markers_negotiated && !request->deferred &&
           table_connection(request->table)->mirrors[view_direction(request->table->view)];
}

static void on_timer(struct timer *timer)
{
    struct pending_request *request = OWNER(timer, struct pending_request, timer);
    const struct table *table = request->table;
    const struct peer_policy *policy = &table->peer->policy;

    if (waited_for(request) >= policy->expire_after_us) {
        request_drop(request, outcome_names[OUTCOME_EXPIRED]);
        return;
    }
    bool is_due = !request->alert.number && answer_expected(request);
    int64_t excused_until = is_due ? outage_excuses(table->peer) : 0;
    if (is_due && !excused_until)
        alert_fire(&request->alert, "A request to refresh %s has had no BoRR for %g s.",
                   table_family_name(table), (double)waited_for(request) / SECOND);
    timer_set(
        &table_connection(table)->timers, timer,
        MIN(excused_until ? excused_until : NEVER, request->sent.now + policy->expire_after_us));
}

struct pending_request *request_add(struct list *pending, struct table *table, uint16_t id,
                                    struct selection *selection)
{
    struct connection *connection = table_connection(table);
    uint64_t event = connection->reporter.emitter.sequence;
    struct pending_request *request = must_calloc(1, sizeof *request);

    *request = (struct pending_request){
        .pending = pending,
        .table = table,
        .id = id,
        .selection = *selection,
        .event = event,
        .sent = connection_stamp(connection),
        .timer = {on_timer, .order = event},
        .alert = {table_source(table), ALERT_UNANSWERED_REQUEST, "no_borr",
                  .direction = view_direction(table->view), .update = update_alert}};
    *selection = (struct selection){0};
    list_append(pending, &request->link);
    table->peer->pending_requests++;
    timer_set(&connection->timers, &request->timer,
              connection->now + table->peer->policy.stall_after_us);
    return request;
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
    window_details_of_request(&window->details, table_source(request->table), request->event,
                              request->sent.wall_us,
                              stamp_interval(request->sent, window->started));
    request_drop(request, "answered");
}

void request_drop(struct pending_request *request, const char *resolution)
{
    alert_resolve(&request->alert, resolution);
    request->table->peer->pending_requests--;
    timer_cancel(&table_connection(request->table)->timers, &request->timer);
    list_remove(request->pending, &request->link);
    selection_free(&request->selection);
    free(request);
}

void requests_drop_all(struct list *pending, const char *resolution)
{
    LIST_EACH (struct pending_request, request, pending, link)
        request_drop(request, resolution);
}
