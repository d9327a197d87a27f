#include "collector/http/options.h"

#include <ctype.h>
#include <stdlib.h>
#include <unistd.h>

const struct setting http_settings[] = {
    {.key = "listen",
     .flag = "http",
     .type = SETTING_TEXT,
     .offset = offsetof(struct http_options, listen),
     .preset = "127.0.0.1:8179",
     .help = "ADDR:PORT of the dashboard, the API and the metrics, or off."},
    {.key = "token",
     .flag = "http-token",
     .type = SETTING_SECRET,
     .offset = offsetof(struct http_options, token),
     .help = "Bearer token that the API and the metrics ask for."},
    {.key = "no_auth",
     .flag = "http-no-auth",
     .type = SETTING_BOOL,
     .offset = offsetof(struct http_options, no_auth),
     .help = "Serve HTTP beyond loopback without a token."},
    {.key = "host",
     .flag = "http-host",
     .type = SETTING_LIST,
     .offset = offsetof(struct http_options, hosts),
     .help = "A domain name by which a server without a token may be reached."},
    {.key = "max_request_bytes",
     .type = SETTING_BYTES,
     .offset = offsetof(struct http_options, max_request_bytes),
     .preset = "32K",
     .help = "Largest request line and headers.",
     .minimum = 1024,
     .maximum = 1048576},
    {.key = "max_clients",
     .type = SETTING_NUMBER,
     .offset = offsetof(struct http_options, max_clients),
     .preset = "256",
     .help = "HTTP connections served at once.",
     .minimum = 1,
     .maximum = 10000},
    {.key = "idle_timeout",
     .type = SETTING_DURATION,
     .offset = offsetof(struct http_options, idle_timeout_us),
     .preset = "30",
     .help = "How long an HTTP connection may stay silent.",
     .minimum = SECOND,
     .maximum = 86400.0 * SECOND},
    {0},
};

bool http_is_off(const struct http_options *options)
{
    return !options->listen || strcmp(options->listen, "off") == 0;
}

static bool parse_listen(const char *text, struct sockaddr_storage *address)
{
    const char *colon = strrchr(text, ':');
    char host[ADDRESS_TEXT_SIZE + 2] = "", *end;

    if (!colon || (size_t)(colon - text) >= sizeof host || !isdigit((unsigned char)colon[1]))
        return false;
    unsigned long port = strtoul(colon + 1, &end, 10);
    if (*end || port > UINT16_MAX)
        return false;
    if (text[0] == '[' && colon[-1] == ']') {
        memcpy(host, text + 1, (size_t)(colon - text) - 2);
        return !uv_ip6_addr(host, (int)port, (struct sockaddr_in6 *)address);
    }
    memcpy(host, text, (size_t)(colon - text));
    return !uv_ip4_addr(host, (int)port, (struct sockaddr_in *)address);
}

static bool is_loopback(const struct sockaddr_storage *address)
{
    if (address->ss_family == AF_INET6)
        return IN6_IS_ADDR_LOOPBACK(&((const struct sockaddr_in6 *)address)->sin6_addr);
    return ntohl(((const struct sockaddr_in *)address)->sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
}

static bool fits_a_header(const char *token)
{
    for (const char *at = token; *at; at++)
        if (*at <= ' ' || *at > '~')
            return false;
    return *token;
}

bool http_check(const struct http_options *options, struct error *error)
{
    struct sockaddr_storage address = {0};

    if (http_is_off(options))
        return true;
    if (!parse_listen(options->listen, &address))
        return error_set(error, "--http: '%s' is not ADDR:PORT, [IPV6]:PORT or off",
                         options->listen);
    if (options->token && !fits_a_header(options->token))
        return error_set(error,
                         "--http-token must be printable ASCII without spaces, and not empty");
    if (options->token && options->no_auth)
        return error_set(error, "--http-token and --http-no-auth exclude each other");
    if (!is_loopback(&address) && !options->token && !options->no_auth)
        return error_set(error,
                         "--http %s can be reached from other machines: give --http-token, "
                         "or --http-no-auth to let anyone there read your routes",
                         options->listen);
    return true;
}

static bool bind_and_listen(int descriptor, struct sockaddr_storage *address)
{
    socklen_t length = sizeof *address;

    return !setsockopt(descriptor, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) &&
           !bind(descriptor, (struct sockaddr *)address, length) &&
           !listen(descriptor, SOMAXCONN) &&
           !getsockname(descriptor, (struct sockaddr *)address, &length);
}

int http_listen(const struct http_options *options, uint16_t *port, struct error *error)
{
    struct sockaddr_storage address = {0};

    parse_listen(options->listen, &address);
    int descriptor = socket(address.ss_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (descriptor >= 0 && bind_and_listen(descriptor, &address)) {
        *port = ntohs(address.ss_family == AF_INET6 ? ((struct sockaddr_in6 *)&address)->sin6_port
                                                    : ((struct sockaddr_in *)&address)->sin_port);
        return descriptor;
    }
    error_set(error, "cannot listen for HTTP on %s: %m", options->listen);
    if (descriptor >= 0)
        close(descriptor);
    return -1;
}
