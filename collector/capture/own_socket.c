#include "collector/capture/own_socket.h"

#include <dirent.h>
#include <ifaddrs.h>
#include <stdlib.h>

#include "collector/net/endpoint.h"

/* Other families give no address. */
static struct endpoint endpoint_of(const struct sockaddr *name)
{
    union socket_address copy = {0};

    if (!name || (name->sa_family != AF_INET && name->sa_family != AF_INET6))
        return (struct endpoint){0};
    memcpy(&copy, name, name->sa_family == AF_INET ? sizeof copy.ipv4 : sizeof copy.ipv6);
    return endpoint_from_socket(&copy);
}

static bool is_local(const struct address *address)
{
    bool local = address_is_loopback(address);
    struct ifaddrs *interfaces;

    if (local || getifaddrs(&interfaces) != 0)
        return local;
    for (const struct ifaddrs *each = interfaces; each && !local; each = each->ifa_next) {
        struct endpoint assigned = endpoint_of(each->ifa_addr);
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
    bool same_family =
        bound->length == address->length ||
        (bound->length == 16 && has_option(descriptor, IPPROTO_IPV6, IPV6_V6ONLY, 0));

    return address_is_wildcard(bound) && same_family && is_local(address);
}

static bool receives(int descriptor, const struct tcp_end *endpoint)
{
    struct sockaddr_storage name = {0};
    socklen_t size = sizeof name;

    if (getsockname(descriptor, (struct sockaddr *)&name, &size) != 0)
        return false;
    struct endpoint bound = endpoint_of((struct sockaddr *)&name);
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
