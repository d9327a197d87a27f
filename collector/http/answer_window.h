/* One window, named by the request's path. */
#pragma once

#include "collector/http/request.h"

enum route_set {
    ROUTES_STALE,
    ROUTES_PURGED,
    ROUTES_SURVIVED,
    ROUTES_NOT_RESENT,
    /* The rest are an effect's, and are named after its counts. */
    ROUTES_ADDED,
    ROUTES_REMOVED,
    ROUTES_CHANGED,
    ROUTES_UNREACHABLE,
    ROUTE_SET_COUNT
};

/* Ends with NULL. */
extern const char *const route_set_names[];

/* Fills the empty `found` with the window, or fails the request. */
bool window_find(struct request *request, struct items *found);
/* The set that its page is most likely opened for, or ROUTE_SET_COUNT. */
enum route_set window_main_set(const struct item *window);
/* Whether the alert is that of routes that survived the window's purge. */
bool window_alert_has_survivors(const struct item *alert, const void *window_id);
