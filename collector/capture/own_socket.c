#include "collector/capture/own_socket.h"

#include <dirent.h>
#include <ifaddrs.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <sys/socket.h>

enum { LOOPBACK_NETWORK = 127 };

/* An IPv4-mapped address is given as IPv4, as in a packet. Other families give no address. */
static struct tcp_end endpoint_of(const struct sockaddr *name)
{
    const struct sockaddr_in *ipv4 = (const void *)name;
    const struct sockaddr_in6 *ipv6 = (const void *)name;
    struct tcp_end endpoint = {0};

    if (name && name->sa_family == AF_INET) {
        endpoint.address = address_from_u32(ntohl(ipv4->sin_addr.s_addr));
        endpoint.port = ntohs(ipv4->sin_port);
    } else if (name && name->sa_family == AF_INET6) {
        struct cursor octets = cursor_of(&ipv6->sin6_addr, 16);
        cursor_skip(&octets, IN6_IS_ADDR_V4MAPPED(&ipv6->sin6_addr) ? 12 : 0);
        endpoint.address = address_read(&octets, octets.length);
        endpoint.port = ntohs(ipv6->sin6_port);
    }
    return endpoint;
}

static bool is_local(const struct address *address)
{
    bool local = address->length == 4 && address->octets[0] == LOOPBACK_NETWORK;
    struct ifaddrs *interfaces;

    if (local || getifaddrs(&interfaces) != 0)
        return local;
    for (const struct ifaddrs *each = interfaces; each && !local; each = each->ifa_next) {
        struct tcp_end assigned = endpoint_of(each->ifa_addr);
        local = address_equal(&assigned.address, address);
    }
    freeifaddrs(interfaces);
    return local;
}

static bool has_option(int descriptor, int level, int option, int expected)
{
    int value;
    socklen_t size = sizeof value;

    return getsockopt(descriptor, level, option, &value, &size) == 0 && value == expected;
}

static bool wildcard_covers(int descriptor, const struct address *bound,
                            const struct address *address)
{
    struct address wildcard = {.length = bound->length};
    bool same_family =
        bound->length == address->length ||
        (bound->length == 16 && has_option(descriptor, IPPROTO_IPV6, IPV6_V6ONLY, 0));

    return address_equal(bound, &wildcard) && same_family && is_local(address);
}

static bool receives(int descriptor, const struct tcp_end *endpoint)
{
    struct sockaddr_storage name = {0};
    socklen_t size = sizeof name;

    if (getsockname(descriptor, (struct sockaddr *)&name, &size) != 0)
        return false;
    struct tcp_end bound = endpoint_of((struct sockaddr *)&name);
    return bound.address.length && bound.port == endpoint->port &&
           has_option(descriptor, SOL_SOCKET, SO_TYPE, SOCK_STREAM) &&
           (address_equal(&bound.address, &endpoint->address) ||
            wildcard_covers(descriptor, &bound.address, &endpoint->address));
}

bool own_socket_receives(const struct tcp_end *endpoint)
{
    DIR *descriptors = opendir("/proc/self/fd");
    bool found = false;

    if (!descriptors)
        return false;
    for (const struct dirent *entry; !found && (entry = readdir(descriptors));)
        found = entry->d_name[0] != '.' && receives((int)strtol(entry->d_name, NULL, 10), endpoint);
    closedir(descriptors);
    return found;
}
