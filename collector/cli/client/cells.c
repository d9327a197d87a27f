#include "collector/cli/client/cells.h"

// NOLINTBEGIN(misc-no-recursion): jansson limits how deep a value nests.
static void put_inner(struct buffer *out, const json_t *value)
{
    bool is_compound = json_is_array(value) || json_is_object(value);

    buffer_put_text(out, is_compound ? "(" : "");
    put_value(out, value);
    buffer_put_text(out, is_compound ? ")" : "");
}

void put_value(struct buffer *out, const json_t *value)
{
    const char *name, *separator = "";
    json_t *member;

    if (json_is_string(value))
        buffer_put_text(out, json_string_value(value));
    else if (json_is_number(value))
        buffer_format(out, "%.15g", json_number_value(value));
    else if (json_is_boolean(value))
        buffer_put_text(out, json_is_true(value) ? "yes" : "no");
    for (size_t i = 0; i < json_array_size(value); i++) {
        buffer_put_text(out, i ? " " : "");
        put_inner(out, json_array_get(value, i));
    }
    json_object_foreach((json_t *)value, name, member)
    {
        buffer_format(out, "%s%s=", separator, name);
        put_inner(out, member);
        separator = " ";
    }
}
// NOLINTEND(misc-no-recursion)

struct phrase cell_from(struct buffer *text)
{
    struct phrase cell = phrase_format("%s", buffer_text(text));

    buffer_free(text);
    return cell;
}

struct phrase cell_field(const json_t *item, const char *key)
{
    struct buffer text = {0};

    put_value(&text, json_object_get(item, key));
    return cell_from(&text);
}

struct phrase cell_router(const json_t *item)
{
    return cell_field(item, *field_text(item, "router_name") ? "router_name" : "router");
}
