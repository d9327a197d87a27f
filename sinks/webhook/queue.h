/* The events that wait to be posted, and the order in which they go.
 *
 * Alerts of one name on one router share a lane, and keep their order in it. All other events share
 * one more. While few wait, the oldest goes first. In a flood, critical lanes go before the others,
 * and lanes of one severity take turns. */
#pragma once

#include "sinks/event/members.h"
#include "support/buffer.h"
#include "support/list.h"

struct queued {
    struct link in_lane, in_queue;
    uint64_t position; /* of its batch */
    uint64_t number;   /* in the order of arrival */
    int64_t since_us;
    struct buffer json;
    json_t *event;
    json_t *first; /* the event that gave Alertmanager this alert's labels, or NULL */
};

/* How a format joins the alerts of a lane into one request: those that fire, or that ended alike.
 */
struct grouping {
    size_t most;
    int64_t wait_us; /* for others to join; five times this between two like requests */
    bool in_order;   /* nothing goes ahead of an older event */
};

/* {0} with `grouping` is an empty queue. */
struct queue {
    struct grouping grouping;
    struct list waiting; /* oldest first; with those that are taken, until they are done */
    struct list lanes;
    size_t bytes;
    uint64_t arrivals, turns;
};

/* Copies `json`, and takes over both references. */
void queue_add(struct queue *queue, uint64_t position, struct cursor json, json_t *event,
               json_t *first);
/* Moves the events of the next request to the empty `taken`, by `in_lane`. With `hurry`, none waits
 * for others. False if no request is due. */
bool queue_take(struct queue *queue, bool hurry, struct list *taken);
/* Frees them, and leaves `taken` empty. */
void queue_done(struct queue *queue, struct list *taken);
/* The position of the oldest event that is not done, or 0. */
uint64_t queue_oldest_position(const struct queue *queue);
void queue_free(struct queue *queue);
