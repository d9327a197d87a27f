/* The ROAs that the collector goes by just now, and when they changed. collector/rpki/ keeps this
 * up to date. Any thread may ask, and waits no longer than it takes to copy a pointer. */
#pragma once

#include "collector/roas/roas.h"

struct roa_change {
    int64_t wall_us; /* 0 for none */
    uint64_t added, removed;
};

/* Routes have a validity, if only `unknown`, once this has been called. */
void roas_enable(void);
bool roas_are_enabled(void);

/* NULL while no validator can be trusted. It takes a reference of its own. */
void roas_publish(struct roas *roas);
/* The caller gets a reference; or NULL. */
struct roas *roas_current(void);

void roas_note_change(struct roa_change change);
/* The sum of the changes that may have caused what began at that time, with the time of the last.
 */
struct roa_change roas_change_before(int64_t wall_us);
