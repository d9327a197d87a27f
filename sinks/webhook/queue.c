#include "sinks/webhook/queue.h"

#include <stdlib.h>

#include "sinks/alerts/status.h"
#include "support/clock.h"
#include "support/memory.h"

enum { FLOOD = 8, WAITS_BETWEEN_REQUESTS = 5 };

struct lane {
    struct link link;
    char *name; /* empty for the events that are no alerts */
    bool critical;
    struct list events;
    uint64_t last_turn;
    enum alert_status last_status; /* of the last request, */
    int64_t rests_until_us;        /* and when the next like it may go */
};

/* Routers that are lost together have most likely lost their way to the collector. */
static char *lane_name(const json_t *event)
{
    if (!field_is(event, "type", "alert"))
        return must_strdup("");
    bool is_outage = alert_is_standing(event) && !*field_text(event, "peer");
    return must_format("%s %s", field_text(event, "name"),
                       is_outage ? "" : field_text(event, "router_id"));
}

static struct lane *lane_for(struct queue *queue, const json_t *event)
{
    char *name = lane_name(event);

    LIST_EACH (struct lane, lane, &queue->lanes, link) {
        if (strcmp(lane->name, name) == 0) {
            free(name);
            return lane;
        }
    }
    struct lane *lane = must_calloc(1, sizeof *lane);
    *lane = (struct lane){.name = name, .critical = field_is(event, "severity", "critical")};
    list_append(&queue->lanes, &lane->link);
    return lane;
}

void queue_add(struct queue *queue, uint64_t position, struct cursor json, json_t *event,
               json_t *first)
{
    struct queued *queued = must_calloc(1, sizeof *queued);

    *queued = (struct queued){.position = position,
                              .number = ++queue->arrivals,
                              .since_us = monotonic_us(),
                              .json = {must_copy(json.data, json.length), json.length, json.length},
                              .event = event,
                              .first = first};
    queue->bytes += json.length;
    list_append(&queue->waiting, &queued->in_queue);
    list_append(&lane_for(queue, event)->events, &queued->in_lane);
}

static struct queued *head_of(const struct lane *lane)
{
    return LINK_OWNER(lane->events.first, struct queued, in_lane);
}

static bool is_due(const struct queue *queue, const struct lane *lane, int64_t now_us)
{
    const struct queued *head = head_of(lane);

    return !*lane->name ||
           (now_us >= head->since_us + queue->grouping.wait_us &&
            (now_us >= lane->rests_until_us || alert_status_of(head->event) != lane->last_status));
}

static bool goes_before(const struct queue *queue, const struct lane *lane,
                        const struct lane *other)
{
    if (!queue->grouping.in_order && queue->waiting.count > FLOOD) {
        if (lane->critical != other->critical)
            return lane->critical;
        if (lane->last_turn != other->last_turn)
            return lane->last_turn < other->last_turn;
    }
    return head_of(lane)->number < head_of(other)->number;
}

static void lane_free(struct queue *queue, struct lane *lane)
{
    list_remove(&queue->lanes, &lane->link);
    free(lane->name);
    free(lane);
}

static struct lane *next_lane(struct queue *queue, bool hurry, int64_t now_us)
{
    struct lane *next = NULL;

    LIST_EACH (struct lane, lane, &queue->lanes, link) {
        if (!lane->events.count && now_us >= lane->rests_until_us)
            lane_free(queue, lane);
        else if (lane->events.count && (hurry || is_due(queue, lane, now_us)) &&
                 (!next || goes_before(queue, lane, next)))
            next = lane;
    }
    return next;
}

/* No event may pass an earlier one about the same thing, or the last word on that would be wrong.
 * `passed` has the subjects of those that stay behind. */
static bool may_join(const struct queued *queued, enum alert_status status, json_t *passed)
{
    struct phrase subject = alert_subject_key(queued->event);

    if (alert_status_of(queued->event) == status && !json_object_get(passed, subject.text))
        return true;
    json_object_set_new(passed, subject.text, json_true());
    return false;
}

bool queue_take(struct queue *queue, bool hurry, struct list *taken)
{
    const struct grouping *grouping = &queue->grouping;
    int64_t now_us = monotonic_us();
    struct lane *lane = next_lane(queue, hurry, now_us);

    if (!lane)
        return false;
    json_t *passed = json_object();
    lane->last_turn = ++queue->turns;
    lane->last_status = alert_status_of(head_of(lane)->event);
    lane->rests_until_us = now_us + WAITS_BETWEEN_REQUESTS * grouping->wait_us;
    LIST_EACH (struct queued, queued, &lane->events, in_lane) {
        if (taken->count == (*lane->name ? grouping->most : 1))
            break;
        if (!may_join(queued, lane->last_status, passed))
            continue;
        list_remove(&lane->events, &queued->in_lane);
        list_append(taken, &queued->in_lane);
    }
    json_decref(passed);
    return true;
}

static void queued_free(struct queue *queue, struct queued *queued)
{
    list_remove(&queue->waiting, &queued->in_queue);
    queue->bytes -= queued->json.length;
    buffer_free(&queued->json);
    json_decref(queued->event);
    json_decref(queued->first);
    free(queued);
}

void queue_done(struct queue *queue, struct list *taken)
{
    LIST_EACH (struct queued, queued, taken, in_lane)
        queued_free(queue, queued);
    *taken = (struct list){0};
}

uint64_t queue_oldest_position(const struct queue *queue)
{
    const struct queued *oldest = LINK_OWNER(queue->waiting.first, struct queued, in_queue);

    return oldest ? oldest->position : 0;
}

void queue_free(struct queue *queue)
{
    LIST_EACH (struct queued, queued, &queue->waiting, in_queue)
        queued_free(queue, queued);
    LIST_EACH (struct lane, lane, &queue->lanes, link)
        lane_free(queue, lane);
}
