/* What an alert's event says beyond its fields: whether it stands, and what its end means. */
#pragma once

#include "sinks/event/phrases.h"

/* A standing alert is about a router or a peer itself. It outlasts their connections and the
 * collector's restarts under one `alert_id`. Any other ends with its connection. */
bool alert_is_standing(const json_t *alert);
/* Nobody is to be told of this event. */
bool alert_is_silenced(const json_t *alert);

/* The same for all events about one router or peer, whatever their connection. */
struct phrase event_peer_key(const json_t *event);
/* The same for all alerts of one name about the same thing. */
struct phrase alert_subject_key(const json_t *alert);

enum alert_status {
    STATUS_FIRING,
    STATUS_RESOLVED, /* the fault was seen to end */
    STATUS_UNSEEN,   /* it can no longer be seen, and may still be there */
    STATUS_EXPIRED,  /* the alert's time ran out, whatever became of the fault */
    STATUS_CLOSED,   /* it is no longer watched for */
};

enum alert_status alert_status_of(const json_t *alert);
