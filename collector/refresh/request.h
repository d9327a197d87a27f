/* A refresh request that is waiting for its BoRR, and the alert `unanswered_request`. */
#pragma once

#include "collector/refresh/window.h"

struct pending_request {
    struct link link;
    struct list *pending; /* which holds it, oldest first */
    struct peer_view *view;
    uint16_t id; /* 0 for a plain one */
    struct selection selection;
    bool markers_negotiated;
    uint64_t event; /* its event's number */
    struct stamp sent;
    struct timer timer;
    struct alert alert;
};

/* Takes over `selection`. The request's event is the feed's last. */
void request_add(struct list *pending, struct peer_view *view, uint16_t id,
                 struct selection *selection, bool markers_negotiated);
/* The oldest with this ID, or NULL. */
struct pending_request *request_find(const struct list *pending, uint16_t id);
/* Notes it in the window that answers it, and drops it. */
void request_answer(struct pending_request *request, struct window *window);
void request_drop(struct pending_request *request, const char *resolution);
void requests_drop_all(struct list *pending, const char *resolution);
