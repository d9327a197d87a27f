/* Who may read the API. A header that the request lacks is NULL. */
#pragma once

#include "collector/http/server.h"

/* True if `authorization` bears the token. The time taken does not depend on the token's bytes. */
bool access_token_matches(const char *token, const char *authorization);
/* Without a token, a web page could point its own domain at this server and read it (DNS
 * rebinding). So `host` must be something that no stranger can register: an address, a name without
 * a dot, or a name that the operator listed. */
bool access_host_allowed(const struct text_list *names, const char *host);

/* What a browser says of the page that made a request. */
struct provenance {
    const char *fetch_site, *origin, *host; /* the headers Sec-Fetch-Site, Origin and Host */
};

/* False if another site's page made it. A program sends neither of the first two headers. `names`
 * are those by which a proxy in front of this server may be reached. */
bool access_is_same_site(const struct text_list *names, struct provenance request);
