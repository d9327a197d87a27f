/* What the collector says an answer may lack. Each note goes to standard error, once. */
#pragma once

#include "collector/cli/client/client.h"

void notes_show(struct client *client, struct question question, const struct answer *answer);
/* Shows them all again, for a reader who has seen them scroll away. */
void notes_repeat(const struct client *client);
bool notes_have(const struct client *client, const char *code);
/* Appends the members "complete" and "notes", as the API has them. */
void notes_put_json(const struct client *client, struct buffer *out);
