#include "collector/report/route_list.h"

#include "sinks/event/route_json.h"
#include "support/json.h"

void route_list_add(struct buffer *list, const struct family_class *class, const struct nlri *nlri)
{
    json_open(list, NULL);
    json_nlri(list, class, nlri);
    json_close(list);
}

void route_list_write(const struct buffer *list, const char *key, struct buffer *out)
{
    if (!list)
        return;
    json_open_list(out, key);
    buffer_put(out, list->data, list->length);
    json_close_list(out);
}
