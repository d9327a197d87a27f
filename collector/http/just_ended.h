/* Remembers the windows or alerts that the API has shown as live. One that ends is gone from its
 * session a moment before history has it, and would vanish from the page meanwhile. For any thread.
 */
#pragma once

#include "collector/http/json_item_list.h"

struct just_ended *just_ended_create(void);
void just_ended_free(struct just_ended *just_ended);

/* `live` is sorted by key. */
void just_ended_note(struct just_ended *just_ended, const struct items *live, int64_t now_us);
/* Appends, as last noted, those that were known before `before_us` and are not among `live`. */
void just_ended_list_gone(struct just_ended *just_ended, const struct items *live,
                          int64_t before_us, struct items *gone);
/* `stored` is sorted by key. */
void just_ended_forget(struct just_ended *just_ended, const struct items *stored);
