#include "collector/net/endpoint.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

static const uint8_t mapped_prefix[12] = {[10] = 0xff, 0xff};

struct address address_unmapped(const struct address *address)
{
    struct address ipv4 = {.length = 4};

    if (address->length != 16 || memcmp(address->octets, mapped_prefix, sizeof mapped_prefix) != 0)
        return *address;
    memcpy(ipv4.octets, address->octets + sizeof mapped_prefix, 4);
    return ipv4;
}

struct address address_mapped(const struct address *address)
{
    struct address ipv6 = {.length = 16};

    if (address->length != 4)
        return *address;
    memcpy(mempcpy(ipv6.octets, mapped_prefix, sizeof mapped_prefix), address->octets, 4);
    return ipv6;
}

bool address_is_loopback(const struct address *address)
{
    return address->length == 4 ? address->octets[0] == IN_LOOPBACKNET
                                : memcmp(address->octets, &in6addr_loopback, 16) == 0;
}

bool address_is_wildcard(const struct address *address)
{
    return memcmp(address->octets, &in6addr_any, 16) == 0;
}

static bool parse_host(const char *text, size_t length, struct address *address)
{
    bool bracketed = length >= 2 && text[0] == '[' && text[length - 1] == ']';
    char host[ADDRESS_TEXT_SIZE + 2];

    if (length >= sizeof host)
        return false;
    if (!length && *text == ':')
        return address_parse("::", address);
    snprintf(host, sizeof host, "%.*s", (int)length - 2 * bracketed, text + bracketed);
    if (!address_parse(strcmp(host, "localhost") == 0 ? "127.0.0.1" : host, address))
        return false;
    /* Without brackets, the last group of an IPv6 address could be a port. */
    return bracketed == (address->length == 16);
}

static size_t host_length(const char *text)
{
    const char *colon = strrchr(text, ':');

    return colon && !strchr(colon, ']') ? (size_t)(colon - text) : strlen(text);
}

static bool parse_port(const char *text, uint16_t *port, struct error *error)
{
    const char *colon = text + host_length(text);
    unsigned long number = *colon ? strtoul(colon + 1, NULL, 10) : BMP_PORT;

    if (*colon && (!colon[1] || colon[1 + strspn(colon + 1, "0123456789")] || number > UINT16_MAX))
        return error_set(error, "the port of '%.80s' is not a number from 0 to 65535", text);
    *port = (uint16_t)number;
    return true;
}

bool endpoint_parse(const char *text, struct endpoint *endpoint, struct error *error)
{
    if (!parse_host(text, host_length(text), &endpoint->address))
        return error_set(error,
                         "'%.80s' is not ADDR:PORT, such as 192.0.2.1:%d or [2001:db8::1]:%d", text,
                         BMP_PORT, BMP_PORT);
    endpoint->address = address_unmapped(&endpoint->address);
    return parse_port(text, &endpoint->port, error);
}

/* RFC 1123, 2.1. A last label of digits is a mistyped address. */
static bool is_host_name(const char *name)
{
    size_t label = 0, digits = 0;

    for (; *name && !(*name == '.' && !name[1]); name++) {
        if (*name == '.' ? !label : !isalnum((unsigned char)*name) && *name != '-' && *name != '_')
            return false;
        label = *name == '.' ? 0 : label + 1;
        digits = *name == '.' ? 0 : digits + (isdigit((unsigned char)*name) != 0);
    }
    return digits < label;
}

bool destination_parse(const char *text, struct destination *destination, struct error *error)
{
    size_t length = host_length(text);

    *destination = (struct destination){0};
    if (parse_host(text, length, &destination->endpoint.address))
        return endpoint_parse(text, &destination->endpoint, error);
    snprintf(destination->name, sizeof destination->name, "%.*s", (int)length, text);
    if (length >= sizeof destination->name || !is_host_name(destination->name))
        return error_set(error,
                         "'%.80s' is not HOST:PORT, such as edge1.example.net:%d, 192.0.2.1:%d or "
                         "[2001:db8::1]:%d",
                         text, BMP_PORT, BMP_PORT, BMP_PORT);
    return parse_port(text, &destination->endpoint.port, error);
}

char *endpoint_format(const struct endpoint *endpoint, char text[ENDPOINT_TEXT_SIZE])
{
    char address[ADDRESS_TEXT_SIZE];

    address_format(&endpoint->address, address);
    snprintf(text, ENDPOINT_TEXT_SIZE, endpoint->address.length == 16 ? "[%s]:%u" : "%s:%u",
             address, endpoint->port);
    return text;
}

socklen_t endpoint_to_socket(const struct endpoint *endpoint, union socket_address *out)
{
    if (endpoint->address.length == 4) {
        out->ipv4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(endpoint->port)};
        memcpy(&out->ipv4.sin_addr, endpoint->address.octets, 4);
        return sizeof out->ipv4;
    }
    out->ipv6 = (struct sockaddr_in6){.sin6_family = AF_INET6, .sin6_port = htons(endpoint->port)};
    memcpy(&out->ipv6.sin6_addr, endpoint->address.octets, 16);
    return sizeof out->ipv6;
}

struct endpoint endpoint_from_socket(const union socket_address *from)
{
    bool ipv4 = from->any.sa_family == AF_INET;
    struct cursor octets =
        ipv4 ? cursor_of(&from->ipv4.sin_addr, 4) : cursor_of(&from->ipv6.sin6_addr, 16);
    struct address address = address_read(&octets, octets.length);

    return (struct endpoint){address_unmapped(&address),
                             ntohs(ipv4 ? from->ipv4.sin_port : from->ipv6.sin6_port)};
}
