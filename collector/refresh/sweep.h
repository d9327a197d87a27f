/* The two passes over a refresh window's scope. Each is a job, and done before the next message. */
#pragma once

#include "collector/refresh/window.h"

/* At BoRR: fills the view from Route Monitoring if the collector came late, counts the routes in
 * scope, and publishes the window. */
void sweep_open(struct window *window);
/* At EoRR: purges the stale routes where that is safe, and ends the window as completed. */
void sweep_close(struct window *window);
