/* Windows of kind `inferred`: where nothing is mirrored, a refresh shows only as a burst that
 * repeats most of a table. Any repeated route starts a burst, which becomes a window if it grows.
 */
#pragma once

#include "collector/refresh/window.h"

/* Sets `may_infer` for the UPDATE that follows. */
void inferred_begin_update(struct peer_view *view);
void inferred_suspect(struct peer_view *view);
/* After each UPDATE of a burst. */
void inferred_judge(struct peer_view *view);
/* Drops a burst that is no window yet. */
void inferred_abandon(struct peer_view *view);
void inferred_end(struct window *window, enum outcome outcome);
