/* The keys of the [http] section, and their checks. */
#include "collector/http/server.h"
#include "collector/net/endpoint.h"

bool http_is_off(const char *listen)
{
    return !listen || strcmp(listen, "off") == 0;
}

static bool check_listen(const char *text, struct error *error)
{
    const char *colon = strrchr(text, ':');
    struct endpoint endpoint;

    if (http_is_off(text))
        return true;
    /* Without a port, an endpoint would get BMP's. */
    if (!colon || strchr(colon, ']') || (text[0] != '[' && strchr(text, ':') != colon))
        return error_set(error, "'%s' is not ADDR:PORT, [IPV6]:PORT or off", text);
    return endpoint_parse(text, &endpoint, error);
}

static bool check_token(const char *token, struct error *error)
{
    const char *end = token;

    while (*end > ' ' && *end <= '~')
        end++;
    return (*token && !*end) ||
           error_set(error, "a token is printable ASCII without spaces, and not empty");
}

const struct setting http_settings[] = {
    {.key = "listen",
     .flag = "http",
     .type = SETTING_TEXT,
     .offset = offsetof(struct http_options, listen),
     .preset = "127.0.0.1:8179",
     .help = "The address of the dashboard, the API and the metrics, or off.",
     .argument = "ADDR:PORT",
     .check = check_listen},
    {.key = "token",
     .flag = "http-token",
     .type = SETTING_SECRET,
     .offset = offsetof(struct http_options, token),
     .help = "The bearer token that clients need to read the API and the metrics.",
     .argument = "TOKEN",
     .check = check_token},
    {.key = "write_token",
     .flag = "http-write-token",
     .type = SETTING_SECRET,
     .offset = offsetof(struct http_options, write_token),
     .help = "The bearer token for setting silences and removing routers. If unset, nobody can do "
             "either.",
     .argument = "TOKEN",
     .check = check_token},
    {.key = "no_auth",
     .flag = "http-no-auth",
     .type = SETTING_BOOL,
     .offset = offsetof(struct http_options, no_auth),
     .help = "Serve HTTP beyond loopback without a token."},
    {.key = "host",
     .flag = "http-host",
     .type = SETTING_LIST,
     .offset = offsetof(struct http_options, hosts),
     .help = "A domain name by which clients may reach a collector that has no token.",
     .argument = "NAME"},
    {.key = "max_request_bytes",
     .type = SETTING_BYTES,
     .offset = offsetof(struct http_options, max_request_bytes),
     .preset = "32K",
     .help = "The largest size of a request's first line and headers together.",
     .minimum = 1024,
     .maximum = 1048576},
    {.key = "max_clients",
     .type = SETTING_NUMBER,
     .offset = offsetof(struct http_options, max_clients),
     .preset = "256",
     .help = "The most HTTP connections to serve at once.",
     .minimum = 1,
     .maximum = 10000},
    {.key = "idle_timeout",
     .type = SETTING_DURATION,
     .offset = offsetof(struct http_options, idle_timeout_us),
     .preset = "30",
     .help = "How long an HTTP connection may stay silent.",
     .minimum = SECOND,
     .maximum = 86400.0 * SECOND},
    {.key = "query_timeout",
     .type = SETTING_DURATION,
     .offset = offsetof(struct http_options, query_timeout_us),
     .preset = "10",
     .help = "How long one request may search history or the routing tables.",
     .minimum = MILLISECOND,
     .maximum = 86400.0 * SECOND},
    {0},
};

const struct setting tls_settings[] = {
    {.key = "tls_certificate",
     .flag = "http-tls-certificate",
     .type = SETTING_TEXT,
     .offset = offsetof(struct http_options, tls_certificate),
     .help = "Serve HTTPS with this PEM file, which holds the certificate and then its chain.",
     .argument = "FILE"},
    {.key = "tls_key",
     .flag = "http-tls-key",
     .type = SETTING_TEXT,
     .offset = offsetof(struct http_options, tls_key),
     .help = "The PEM file that holds the certificate's private key.",
     .argument = "FILE"},
    {0},
};

bool http_check(const struct http_options *options, struct error *error)
{
    struct endpoint endpoint;

    if (http_is_off(options->listen))
        return true;
    if (!endpoint_parse(options->listen, &endpoint, error) ||
        (options->token && !check_token(options->token, error)))
        return false;
    if (options->token && options->write_token && strcmp(options->token, options->write_token) == 0)
        return error_set(error, "--http-write-token must differ from --http-token");
    if (!options->tls_certificate != !options->tls_key)
        return error_set(error, "--http-tls-certificate and --http-tls-key need each other");
    if (options->token && options->no_auth)
        return error_set(error, "--http-token and --http-no-auth exclude each other");
    if (!address_is_loopback(&endpoint.address) && !options->token && !options->no_auth)
        return error_set(error,
                         "--http %s can be reached from other machines: give --http-token, "
                         "or --http-no-auth to let anyone there read your routes",
                         options->listen);
    return true;
}
