/* The Outbound Route Filters at the end of a refresh request (RFC 5291, 4; RFC 5292). */
#pragma once

#include "parsers/nlri/nlri.h"

/* Each takes the bytes from When-to-refresh on, which may be none. */
bool orf_valid(struct cursor orf, struct family family);
/* The request asks for no routes yet. */
bool orf_defers(struct cursor orf);
/* `orf`: a list with an object per filter type. */
void orf_describe(struct cursor orf, struct family family, struct fields *fields);
