/* The former paths of a table: those that its present session, if it has one, has not announced.
 *
 * Each of them ends in one of three ways. The new session announces it, and it is live again. A
 * whole dump leaves it out, and it is `missing`. Or `remember_for` passes, and it is forgotten. */
#pragma once

#include "collector/model/table.h"

/* After table_retire(): keeps the paths for `remember_for`, or frees a table that has none. */
void former_keep(struct table *table);
/* After table_wake(): gives the new session as long again to bring them back. */
void former_keep_longer(struct table *table);
/* Before table_free(). */
void former_unlist(struct table *table);

/* Starts a job that reports and removes each of them. `window` showed that they are gone. */
void former_report_missing(struct table *table, uint64_t window);
/* Starts a job that drops them, and frees the table unless it is live. `reason` is static;
 * with NULL there is no event. */
void former_forget(struct table *table, const char *reason);
