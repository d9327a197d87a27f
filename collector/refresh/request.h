/* A refresh request that is waiting for its BoRR, and the alert `unanswered_request`. */
#pragma once

#include "collector/windows/window.h"

struct pending_request {
    struct link link;
    struct list *pending; /* which holds it, oldest first */
    struct table *table;
    uint16_t id; /* 0 for a plain one */
    struct selection selection;
    bool markers_negotiated;
    bool deferred;  /* its ORF asks for nothing yet (RFC 5291, 6) */
    uint64_t event; /* its event's number */
    struct stamp sent;
    struct timer timer;
    struct alert alert;
};

/* Takes over `selection`. The request's event is the connection's last. */
struct pending_request *request_add(struct list *pending, struct table *table, uint16_t id,
                                    struct selection *selection);
/* The oldest with this ID, or NULL. */
struct pending_request *request_find(const struct list *pending, uint16_t id);
/* Notes it in the window that answers it, and drops it. */
void request_answer(struct pending_request *request, struct window *window);
void request_drop(struct pending_request *request, const char *resolution);
void requests_drop_all(struct list *pending, const char *resolution);
