/* Remembers the windows or alerts that the API has shown as live. One that ends is gone from its
 * session a moment before history has it, and would vanish from the page meanwhile. For any thread.
 */
#pragma once

#include "collector/http/items.h"

struct recent *recent_create(void);
void recent_free(struct recent *recent);

/* `live` is sorted by key. */
void recent_note(struct recent *recent, const struct items *live, int64_t now_us);
/* Appends, as last noted, those that were known before `before_us` and are not among `live`. */
void recent_list_gone(struct recent *recent, const struct items *live, int64_t before_us,
                      struct items *gone);
/* `stored` is sorted by key. */
void recent_forget(struct recent *recent, const struct items *stored);
