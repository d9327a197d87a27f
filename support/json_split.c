#include "support/json_split.h"

#define SPACES " \t\r\n"

/* Past the closing quote, or NULL. */
static const char *end_of_string(const char *at)
{
    for (at++; *at != '"'; at++) {
        at += *at == '\\';
        if (!*at)
            return NULL;
    }
    return at + 1;
}

/* Past the closing bracket, or NULL. */
static const char *end_of_container(const char *at)
{
    size_t depth = 0;

    do {
        at += strcspn(at, "\"[]{}");
        if (!*at)
            return NULL;
        depth += *at == '[' || *at == '{';
        depth -= *at == ']' || *at == '}';
        at = *at == '"' ? end_of_string(at) : at + 1;
    } while (at && depth);
    return at;
}

bool json_next_part(const char **at, struct json_part *part)
{
    const char *start = *at += strspn(*at, ",:" SPACES);
    const char *end = *start == '"'                    ? end_of_string(start)
                      : *start == '[' || *start == '{' ? end_of_container(start)
                                                       : start + strcspn(start, "\",:]}" SPACES);

    if (!end || end == start)
        return false;
    *part = (struct json_part){start, (size_t)(end - start)};
    *at = end;
    return true;
}

void json_put_compact(struct buffer *out, struct json_part part)
{
    for (const char *at = part.text, *end = at + part.length; at < end;) {
        const char *next = *at == '"' ? end_of_string(at) : at + 1;
        if (!strchr(SPACES, *at))
            buffer_put(out, at, (size_t)(next - at));
        at = next;
    }
}
