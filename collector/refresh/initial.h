/* Windows of kind `initial`: from Peer Up to a view's End-of-RIB. */
#pragma once

#include "collector/refresh/window.h"

/* At the view's first announcement, for only then is it known to exist. */
void initial_begin(struct peer_view *view);
void initial_complete(struct peer_view *view);
