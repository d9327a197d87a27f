/* Who may read the API. A header that the request lacks is NULL. */
#pragma once

#include "collector/http/server.h"

/* True if `authorization` bears the token. The time taken does not depend on the token's bytes. */
bool access_token_matches(const char *token, const char *authorization);
/* Without a token, a web page could point its own domain at this server and read it (DNS
 * rebinding). So `host` must be something that no stranger can register: an address, a name without
 * a dot, or a name that the operator listed. */
bool access_host_allowed(const struct text_list *names, const char *host);
