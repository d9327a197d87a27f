/* The alert `routes_survived_purge`: the router's post-policy view still has a prefix that the peer
 * no longer offers on any path. */
#pragma once

#include "collector/windows/window.h"

struct survivors;

/* Before a purge. NULL unless the window is exact and the router shows that view. */
struct survivors *survivors_create(const struct window *window);
void survivors_note_purge(struct survivors *survivors, uint32_t key);
/* After the purge. From here on it looks after itself. */
void survivors_watch(struct survivors *survivors);
