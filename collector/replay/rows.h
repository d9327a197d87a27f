/* Events as rows of the replay's tables. */
#pragma once

#include "sinks/event/members.h"
#include "support/columns.h"

extern const char *const window_headings[], *const effect_headings[], *const alert_headings[],
                                                                          *const anomaly_headings[];

void add_window_row(struct columns *table, const json_t *refresh_end, bool with_router);
void add_effect_row(struct columns *table, const json_t *effect, bool with_router);
void add_alert_row(struct columns *table, const json_t *alert, bool with_router);
void add_anomaly_row(struct columns *table, const json_t *anomaly, bool with_router);
