#include "collector/connections/options.h"

#include <netinet/tcp.h>
#include <stdio.h>

#include "support/clock.h"

bool listed_endpoint(const char *item, struct endpoint *endpoint)
{
    return endpoint_parse(item, endpoint, &(struct error){0});
}

const char *md5_item_parse(const char *item, struct prefix *prefix)
{
    char text[PREFIX_TEXT_SIZE];
    size_t length = strcspn(item, "=");

    if (!item[length] || length >= sizeof text)
        return NULL;
    snprintf(text, sizeof text, "%.*s", (int)length, item);
    return prefix_parse(text, prefix) ? item + length + 1 : NULL;
}

static bool check_listen(const char *text, struct error *error)
{
    return strcmp(text, "off") == 0 || endpoint_parse(text, &(struct endpoint){0}, error);
}

static bool check_connect(const char *text, struct error *error)
{
    struct destination router;

    if (!destination_parse(text, &router, error))
        return false;
    return (router.endpoint.port &&
            (*router.name || !address_is_wildcard(&router.endpoint.address))) ||
           error_set(error, "'%s' is not one router's address and port", text);
}

static bool check_md5(const char *text, struct error *error)
{
    const char *key = md5_item_parse(text, &(struct prefix){0});

    if (!key)
        return error_set(error, "expected PREFIX=KEY, such as 192.0.2.0/24=env:BMP_KEY");
    return (*key && strlen(key) <= TCP_MD5SIG_MAXKEYLEN) ||
           error_set(error, "a key has 1 to %d bytes", TCP_MD5SIG_MAXKEYLEN);
}

#define AT(member) offsetof(struct connection_options, member)

const struct setting socket_settings[] = {
    {.key = "listen",
     .flag = "listen",
     .type = SETTING_LIST,
     .offset = AT(listen),
     .preset = "127.0.0.1:11019",
     .argument = "ADDR:PORT",
     .check = check_listen,
     .help =
         "The address to which routers connect, or off. Beyond loopback, you must also set allow."},
    {.key = "connect",
     .flag = "connect",
     .type = SETTING_LIST,
     .offset = AT(connect),
     .argument = "HOST:PORT",
     .check = check_connect,
     .help = "The address of a router that waits for the collector to dial it."},
    {.key = "retry_min",
     .type = SETTING_DURATION,
     .offset = AT(retry_min_us),
     .preset = "1s",
     .minimum = 10 * MILLISECOND,
     .help = "The first wait before dialling a router again. It doubles with each failure."},
    {.key = "retry_max",
     .type = SETTING_DURATION,
     .offset = AT(retry_max_us),
     .preset = "1m",
     .minimum = 10 * MILLISECOND,
     .help = "The longest wait before dialling again."},
    {.key = "md5",
     .flag = "md5",
     .type = SETTING_PAIRS,
     .offset = AT(md5),
     .argument = "PREFIX=KEY",
     .check = check_md5,
     .help = "The TCP-MD5 key of the routers in a prefix."},
    {.key = "keepalive",
     .type = SETTING_DURATION,
     .offset = AT(keepalive_us),
     .preset = "1m",
     .minimum = SECOND,
     .maximum = 7200 * SECOND,
     .help = "Send TCP keepalives to a router that has been silent this long. A dead router is "
             "dropped after twice this time."},
    {0},
};

const struct setting admission_settings[] = {
    {.key = "allow",
     .flag = "allow",
     .type = SETTING_LIST,
     .offset = AT(allow),
     .argument = "CIDR",
     .check = check_prefix,
     .help = "The addresses from which routers may connect. If unset, only loopback may."},
    {.key = "proxy_from",
     .flag = "proxy-from",
     .type = SETTING_LIST,
     .offset = AT(proxy_from),
     .argument = "CIDR",
     .check = check_prefix,
     .help = "The addresses of load balancers. Their connections must start with a PROXY header."},
    {0},
};

const struct setting connection_limit_settings[] = {
    {.key = "connections",
     .type = SETTING_NUMBER,
     .offset = AT(max_connections),
     .preset = "10000",
     .minimum = 1,
     .help = "The most BMP connections that may be open at once."},
    {.key = "connections_per_address",
     .type = SETTING_NUMBER,
     .offset = AT(max_per_address),
     .preset = "2000",
     .minimum = 1,
     .help = "The most BMP connections from one address. Routers behind NAT share this limit."},
    {.key = "message_timeout",
     .type = SETTING_DURATION,
     .offset = AT(message_timeout_us),
     .preset = "5m",
     .minimum = 100 * MILLISECOND,
     .help = "Close a connection that takes longer than this to send its first message, or to "
             "finish one that it has begun."},
    {0},
};

bool connection_options_check(const struct connection_options *options, struct error *error)
{
    static const char advice[] = "say which routers may connect, with --allow CIDR or [bmp] allow";
    struct endpoint endpoint;

    if (options->retry_min_us > options->retry_max_us)
        return error_set(error, "[bmp] retry_min is longer than retry_max");
    if (options->allow.count)
        return true;
    for (size_t i = 0; i < options->listen.count; i++)
        if (listed_endpoint(options->listen.items[i], &endpoint) &&
            !address_is_loopback(&endpoint.address))
            return error_set(error, "%s is open beyond loopback: %s", options->listen.items[i],
                             advice);
    return !options->proxy_from.count ||
           error_set(error, "a load balancer passes on anybody: %s", advice);
}
