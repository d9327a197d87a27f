/* Routes that an event names by their NLRI alone. An empty buffer is an empty list. */
#pragma once

#include "parsers/nlri/nlri.h"
#include "support/buffer.h"

enum { MAX_LISTED_ROUTES = 1000 };

void route_list_add(struct buffer *list, const struct family_class *class, const struct nlri *nlri);
/* Nothing for NULL. */
void route_list_write(const struct buffer *list, const char *key, struct buffer *out);
