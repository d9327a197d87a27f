/* `ribtide status`: a running collector's peers, open windows and alerts, in a terminal. */
#pragma once

/* Asks the HTTP API at `address` ("ADDR:PORT" or a URL); `token` may be NULL. Returns the exit
 * status. */
int status_print(const char *address, const char *token);
