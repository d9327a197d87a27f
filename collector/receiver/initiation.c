#include "collector/receiver/initiation.h"

#include <stdlib.h>

#include "collector/model/peer.h"
#include "collector/model/routers.h"
#include "collector/report/router_report.h"
#include "support/memory.h"
#include "support/text.h"

enum { DESCRIPTION_SIZE = 1024 };

static void read_name(struct cursor information, struct event_router *router)
{
    struct cursor name = bmp_tlv_find(information, INFORMATION_NAME);

    if (name.length)
        text_make_valid(name.data, name.length, router->name, sizeof router->name);
}

uint64_t router_id_by_first_message(const struct address *router, const struct bmp_message *first,
                                    bool by_name)
{
    struct event_router identity = {.address = *router};

    if (first->type == BMP_INITIATION)
        read_name(first->body, &identity);
    return router_id_of(&identity, by_name);
}

void join_router(struct connection *connection, const struct bmp_message *first)
{
    if (first && first->type == BMP_INITIATION)
        read_name(first->body, &connection->reporter.emitter.router);
    connection_join(connection);
}

static void report_up(struct connection *connection, struct cursor information)
{
    report_router_up(&connection->reporter, connection->router_port, connection->description,
                     information, connection->router->fresh);
    connection->router->fresh = false;
}

void imply_initiation(struct connection *connection)
{
    report_up(connection, (struct cursor){0});
}

static void learn_description(struct connection *connection, struct cursor information)
{
    struct cursor description = bmp_tlv_find(information, INFORMATION_DESCRIPTION);
    char text[DESCRIPTION_SIZE];

    if (!description.length)
        return;
    free(connection->description);
    connection->description =
        must_strdup(text_make_valid(description.data, description.length, text, sizeof text));
    connection->is_frr = strstr(text, "FRRouting") != NULL;
}

void receive_initiation(struct connection *connection, struct cursor information)
{
    learn_description(connection, information);
    emitter_flush(&connection->reporter.emitter);
    read_name(information, &connection->reporter.emitter.router);
    connection->is_gobgp =
        strcmp(connection->reporter.emitter.router.name, "GoBGP") == 0; /* its default */
    LIST_EACH (struct peer, peer, &connection->peers, in_connection)
        peer_apply_policy(peer);
    report_up(connection, information);
}
