/* An alert about something that is over as soon as it happens, such as a purge. It stays firing for
 * `alert_hold`, or until its table's session ends. */
#pragma once

#include "collector/model/table.h"

/* Returns a copy of `alert` that the table owns, for the caller to fire. */
struct alert *held_alert_add(struct table *table, struct alert alert);
/* One of this name has been added since that time on the connection's clock, and is still held. */
bool held_alert_since(const struct table *table, enum alert_name name, int64_t since);
