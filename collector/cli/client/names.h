/* Finds the routers and peers that a person's word for them stands for. */
#pragma once

#include "collector/cli/client/client.h"

/* The items of /api/v1/routers, gone ones too, that have this address, router_id, name or
 * description. NULL if there is none; else json_decref() it. */
json_t *names_find_routers(struct client *client, const char *word);

/* Each adds the filters that select what `word` names, and nothing else that the collector knows.
 * A peer is looked for among those that the filters select so far. */
bool names_select_router(struct client *client, const char *word, json_t *filters);
bool names_select_peer(struct client *client, const char *word, json_t *filters);

/* Fails with `message`, followed by the first few of these routers or peers. */
bool names_refuse_several(struct client *client, const char *message, const json_t *items);
