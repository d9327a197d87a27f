/* The server's certificate, which can be replaced while clients are connected. There is one for the
 * process, since GnuTLS gives its callback no context. */
#pragma once

#include <gnutls/abstract.h>
#include <stdbool.h>

#include "support/error.h"

/* For the main thread. On failure the last certificate stays in use. An expired one is refused
 * where there is another, and otherwise only logged. */
bool tls_load(const char *certificate_path, const char *key_path, struct error *error);
/* Once no connection is left. */
void tls_unload(void);

/* For MHD_OPTION_HTTPS_CERT_CALLBACK. */
gnutls_certificate_retrieve_function2 tls_present_certificate;
