/* The two passes over a refresh window's scope. Each is a job, and done before the next message. */
#pragma once

#include "collector/refresh/marked.h"

/* At BoRR: fills the table from Route Monitoring if the collector came late, counts the routes in
 * scope, and publishes the window. */
void sweep_open(struct marked_window *marked);
/* At EoRR: purges the stale routes where that is safe, and ends the window as completed. */
void sweep_close(struct marked_window *marked);
