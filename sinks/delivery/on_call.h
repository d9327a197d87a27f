/* What the owners of alerts need from a running delivery. */
#pragma once

#include "sinks/alerts/silences.h"
#include "sinks/delivery/delivery.h"

/* NULL in a replay. They last as long as the delivery. */
struct silences *delivery_silences(struct delivery *delivery);
/* Tells of the collector's own alerts whose silence is over. Call it about ten times a second. */
void delivery_review_silences(struct delivery *delivery);

/* Hands over the last event of each standing alert that the run before left firing, once. The
 * caller must see that each is ended some day. */
void delivery_take_standing_alerts(struct delivery *delivery,
                                   void (*take)(void *context, const struct record *alert),
                                   void *context);
