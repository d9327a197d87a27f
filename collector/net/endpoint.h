/* An address and a port: as text, and as the kernel has them. */
#pragma once

#include <netinet/in.h>
#include <sys/socket.h>

#include "parsers/address.h"
#include "support/error.h"

enum { BMP_PORT = 11019, ENDPOINT_TEXT_SIZE = ADDRESS_TEXT_SIZE + sizeof "[]:65535" };

struct endpoint {
    struct address address;
    uint16_t port;
};

union socket_address {
    struct sockaddr any;
    struct sockaddr_in ipv4;
    struct sockaddr_in6 ipv6;
};

/* "192.0.2.1:11019", "[2001:db8::1]:11019" or "localhost:11019"; without a port, BMP_PORT.
 * ":11019" stands for every address of this machine. */
bool endpoint_parse(const char *text, struct endpoint *endpoint, struct error *error);

/* Something to connect to. */
struct destination {
    char name[256];           /* empty if it was given by its address */
    struct endpoint endpoint; /* else only the port */
};

/* As endpoint_parse(), or with a host name, which is not looked up. */
bool destination_parse(const char *text, struct destination *destination, struct error *error);

/* Returns `text`. */
char *endpoint_format(const struct endpoint *endpoint, char text[ENDPOINT_TEXT_SIZE]);

socklen_t endpoint_to_socket(const struct endpoint *endpoint, union socket_address *out);
/* An IPv4-mapped address becomes the IPv4 address. */
struct endpoint endpoint_from_socket(const union socket_address *from);

/* RFC 4291, 2.5.5.2: between 192.0.2.1 and ::ffff:192.0.2.1. Other addresses stay as they are. */
struct address address_unmapped(const struct address *address);
struct address address_mapped(const struct address *address);
bool address_is_loopback(const struct address *address);
bool address_is_wildcard(const struct address *address);
