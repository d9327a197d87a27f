#include "collector/connections/sockets.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <sys/resource.h>
#include <unistd.h>

#include "support/clock.h"

enum { KEEPALIVE_PROBES = 6, RESERVED_DESCRIPTORS = 128 };

static bool set_option(int socket, int level, int name, int value)
{
    return setsockopt(socket, level, name, &value, sizeof value) == 0;
}

void socket_keep_alive(int socket, int64_t silence_us)
{
    int seconds = (int)(silence_us / SECOND);

    set_option(socket, SOL_SOCKET, SO_KEEPALIVE, 1);
    set_option(socket, IPPROTO_TCP, TCP_KEEPIDLE, seconds);
    set_option(socket, IPPROTO_TCP, TCP_KEEPINTVL, (seconds - 1) / KEEPALIVE_PROBES + 1);
    set_option(socket, IPPROTO_TCP, TCP_KEEPCNT, KEEPALIVE_PROBES);
}

/* RFC 2385. An IPv6 socket takes an IPv4 prefix as a mapped address with the IPv4 length. */
static bool add_md5_key(int socket, bool ipv6, const struct prefix *prefix, const char *key)
{
    struct tcp_md5sig signature = {.tcpm_flags = TCP_MD5SIG_FLAG_PREFIX,
                                   .tcpm_prefixlen = prefix->bits,
                                   .tcpm_keylen = (uint16_t)strlen(key)};
    struct endpoint routers = {ipv6 ? address_mapped(&prefix->address) : prefix->address, 0};
    union socket_address address;
    socklen_t length = endpoint_to_socket(&routers, &address);

    memcpy(&signature.tcpm_addr, &address, length);
    memcpy(signature.tcpm_key, key, signature.tcpm_keylen);
    return setsockopt(socket, IPPROTO_TCP, TCP_MD5SIG_EXT, &signature, sizeof signature) == 0;
}

/* For a dialling socket, `router` picks the keys; a listener takes all of its families. */
static bool add_md5_keys(int socket, bool ipv6, const struct address *router,
                         const struct text_list *items, struct error *error)
{
    for (size_t i = 0; i < items->count; i++) {
        struct prefix prefix;
        const char *key = md5_item_parse(items->items[i], &prefix);
        if (router ? !prefix_contains(&prefix, router) : !ipv6 && prefix.address.length == 16)
            continue;
        if (!add_md5_key(socket, ipv6, &prefix, key))
            return error_set(error, "cannot set a TCP-MD5 key: %s",
                             errno == ENOPROTOOPT ? "this kernel lacks TCP-MD5" : strerror(errno));
    }
    return true;
}

static bool succeeded(int result, struct error *error)
{
    return result >= 0 || error_set(error, "%s", strerror(errno));
}

static int new_socket(const struct endpoint *endpoint, struct error *error)
{
    int family = endpoint->address.length == 4 ? AF_INET : AF_INET6;
    int made = socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    succeeded(made, error);
    return made;
}

/* [::] takes IPv4 routers as well, unless they have a listener of their own on that port. */
static bool has_ipv4_listener(const struct connection_options *options, uint16_t port)
{
    struct endpoint other;

    for (size_t i = 0; port && i < options->listen.count; i++)
        if (listed_endpoint(options->listen.items[i], &other) && other.address.length == 4 &&
            other.port == port)
            return true;
    return false;
}

int socket_listen(struct endpoint *endpoint, const struct connection_options *options,
                  struct error *error)
{
    int listener = new_socket(endpoint, error);

    /* On a machine without IPv6, "every address" is those of IPv4. */
    if (listener < 0 && errno == EAFNOSUPPORT && address_is_wildcard(&endpoint->address)) {
        endpoint->address = address_from_u32(INADDR_ANY);
        listener = new_socket(endpoint, error);
    }
    if (listener < 0)
        return -1;

    union socket_address address;
    socklen_t length = endpoint_to_socket(endpoint, &address);
    bool ipv6 = endpoint->address.length == 16;
    set_option(listener, SOL_SOCKET, SO_REUSEADDR, 1);
    if (ipv6)
        set_option(listener, IPPROTO_IPV6, IPV6_V6ONLY, has_ipv4_listener(options, endpoint->port));
    if (!add_md5_keys(listener, ipv6, NULL, &options->md5, error) ||
        !succeeded(bind(listener, &address.any, length), error) ||
        !succeeded(listen(listener, SOMAXCONN), error) ||
        !succeeded(getsockname(listener, &address.any, &length), error)) {
        close(listener);
        return -1;
    }
    *endpoint = endpoint_from_socket(&address);
    return listener;
}

int socket_dial(const struct endpoint *router, const struct connection_options *options,
                struct error *error)
{
    union socket_address address;
    socklen_t length = endpoint_to_socket(router, &address);
    int dialling = new_socket(router, error);

    if (dialling < 0)
        return -1;
    if (add_md5_keys(dialling, router->address.length == 16, &router->address, &options->md5,
                     error) &&
        (succeeded(connect(dialling, &address.any, length), error) || errno == EINPROGRESS))
        return dialling;
    close(dialling);
    return -1;
}

void descriptors_raise_limit(void)
{
    struct rlimit limit;

    if (getrlimit(RLIMIT_NOFILE, &limit) != 0)
        return;
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
}

/* The kernel hands out the lowest free number, so all below this one are taken. */
bool descriptor_is_reserved(int descriptor)
{
    struct rlimit limit;

    if (getrlimit(RLIMIT_NOFILE, &limit) != 0)
        return false;
    rlim_t quarter = limit.rlim_cur / 4;
    return (rlim_t)descriptor >=
           limit.rlim_cur - (quarter < RESERVED_DESCRIPTORS ? quarter : RESERVED_DESCRIPTORS);
}
