/* DELETE /api/v1/routers/ROUTER_ID: forgets a gone router, which ends its alerts. It answers once
 * the router has been freed, so that a restart right after does not bring it back. */
#include <unistd.h>

#include "collector/http/writable_paths.h"
#include "collector/model/forgetting.h"
#include "support/json.h"
#include "support/log.h"

struct removal {
    uint64_t id;
    bool removed;
    bool connected, pending; /* as of the last visit */
};

/* A job may be restoring the router's tables, so it waits for that. */
static bool remove_if_gone(struct router *router, void *context)
{
    struct removal *removal = context;

    if (router_id(router) != removal->id)
        return true;
    if (router->connections.count) {
        removal->connected = true;
        return true;
    }
    if (!router->removed && !router->jobs.count && !removal->removed) {
        router_remove(router);
        removal->removed = true;
    }
    removal->pending = true;
    return true;
}

static void remove_and_wait(struct request *request, struct removal *removal)
{
    do {
        if (removal->pending)
            usleep(20 * MILLISECOND);
        removal->connected = removal->pending = false;
        workers_visit(request->api->sources.workers, remove_if_gone, removal);
    } while (removal->pending && !cutoff_is_overdue(request->cutoff) &&
             !cutoff_is_abandoned(request->cutoff));
}

void answer_router_removal(struct request *request, struct target target)
{
    struct removal removal = {.id = target.id};
    char id[ROUTER_ID_SIZE];

    remove_and_wait(request, &removal);
    if (removal.removed) {
        log_info("router %s removed", router_id_format(target.id, id));
        json_open(&request->body, NULL);
        json_text(&request->body, "router_id", id);
        json_bool(&request->body, "removed", true);
        json_close(&request->body);
    } else if (removal.connected) {
        request_fail(request, MHD_HTTP_CONFLICT,
                     "the router is connected: only a gone one can be removed");
    } else if (removal.pending) {
        request_fail(request, MHD_HTTP_SERVICE_UNAVAILABLE,
                     "the router's tables are being worked on: try again");
    } else {
        request_fail(request, MHD_HTTP_NOT_FOUND,
                     "no such router; /api/v1/routers?state=gone lists each router_id");
    }
}
