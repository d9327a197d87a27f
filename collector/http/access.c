#include "collector/http/access.h"

#include <strings.h>

/* RFC 6750, 2.1 */
bool access_token_matches(const char *token, const char *authorization)
{
    static const char scheme[] = "Bearer ";

    if (!authorization || strncasecmp(authorization, scheme, strlen(scheme)) != 0)
        return false;
    const char *offered = authorization + strlen(scheme);
    offered += strspn(offered, " ");

    size_t length = strlen(offered), token_length = strlen(token);
    volatile size_t difference = length ^ token_length;
    for (size_t i = 0; i < length; i++)
        difference |= (uint8_t)(offered[i] ^ token[i % token_length]);
    return !difference;
}

bool access_host_allowed(const struct text_list *names, const char *host)
{
    char name[256] = "";
    struct address address;

    if (!host) /* no browser leaves it out */
        return true;
    bool bracketed = host[0] == '[';
    size_t length = strcspn(host + bracketed, bracketed ? "]" : ":");
    if (length >= sizeof name)
        return false;
    memcpy(name, host + bracketed, length);

    for (size_t i = 0; i < names->count; i++)
        if (strcasecmp(name, names->items[i]) == 0)
            return true;
    return !strchr(name, '.') || address_parse(name, &address);
}

bool access_is_same_site(const struct text_list *names, struct provenance request)
{
    if (request.fetch_site && strcmp(request.fetch_site, "same-origin") != 0)
        return false;
    if (request.fetch_site || !request.origin)
        return true;

    const char *authority = strstr(request.origin, "://");
    if (!authority) /* "null", from a sandbox or a file */
        return false;
    authority += strlen("://");
    for (size_t i = 0; i < names->count; i++)
        if (strcasecmp(authority, names->items[i]) == 0)
            return true;
    return request.host && strcasecmp(authority, request.host) == 0;
}
