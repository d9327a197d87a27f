/* Section numbers are those of HAProxy's doc/proxy-protocol.txt. */
#include "parsers/proxy.h"

#include <stdlib.h>

enum { TEXT_LIMIT = 107, BINARY_FIXED_LENGTH = 16 };
enum { COMMAND_LOCAL = 0x20, COMMAND_PROXY = 0x21 };
enum { TRANSPORT_UNSPECIFIED = 0x00, TRANSPORT_TCP4 = 0x11, TRANSPORT_TCP6 = 0x21 };

static const char text_signature[] = "PROXY ";
static const char binary_signature[] = "\r\n\r\n\0\r\nQUIT\n";

static enum proxy_verdict invalid(struct proxy_header *header, const char *fault)
{
    header->fault = fault;
    return PROXY_INVALID;
}

static enum proxy_verdict incomplete(struct proxy_header *header, size_t needed)
{
    header->length = needed;
    return PROXY_INCOMPLETE;
}

static bool may_start_with(struct cursor bytes, const char *signature, size_t length)
{
    size_t common = bytes.length < length ? bytes.length : length;

    return cursor_equal(cursor_take(&bytes, common), cursor_of(signature, common));
}

static bool parse_port(const char *word, uint16_t *port)
{
    size_t digits = word ? strspn(word, "0123456789") : 0;

    if (!digits || digits > 5 || word[digits] || (word[0] == '0' && digits > 1))
        return false;
    unsigned long value = strtoul(word, NULL, 10);
    *port = (uint16_t)value;
    return value <= UINT16_MAX;
}

static bool parse_address(const char *word, size_t octets, struct address *address)
{
    return word && address_parse(word, address) && address->length == octets;
}

/* 2.1: the protocol, two addresses and two ports, with one space between them. */
static enum proxy_verdict parse_words(char *words, struct proxy_header *header)
{
    const char *protocol = strsep(&words, " ");
    size_t octets = strcmp(protocol, "TCP4") == 0 ? 4 : strcmp(protocol, "TCP6") == 0 ? 16 : 0;
    struct address destination;
    uint16_t destination_port;

    if (strcmp(protocol, "UNKNOWN") == 0)
        return PROXY_COMPLETE;
    if (!octets)
        return invalid(header, "the PROXY header's protocol is not TCP4, TCP6 or UNKNOWN");
    if (!parse_address(strsep(&words, " "), octets, &header->source) ||
        !parse_address(strsep(&words, " "), octets, &destination))
        return invalid(header, "the PROXY header has a malformed address");
    if (!parse_port(strsep(&words, " "), &header->source_port) ||
        !parse_port(strsep(&words, " "), &destination_port) || words)
        return invalid(header, "the PROXY header has a malformed port");
    return PROXY_COMPLETE;
}

static enum proxy_verdict parse_text(struct cursor bytes, struct proxy_header *header)
{
    char line[TEXT_LIMIT];
    size_t length = 0;

    do {
        if (length == TEXT_LIMIT)
            return invalid(header, "the PROXY header is longer than 107 bytes");
        if (!bytes.length)
            return incomplete(header, length + 1);
        line[length] = (char)cursor_u8(&bytes);
    } while (line[length++] != '\n');

    if (length <= sizeof text_signature || line[length - 2] != '\r' || memchr(line, '\0', length))
        return invalid(header, "the PROXY header is not a line of text that ends in CRLF");
    line[length - 2] = '\0';
    header->length = length;
    return parse_words(line + strlen(text_signature), header);
}

/* TLVs may follow the ports; none of them concerns a collector. */
static enum proxy_verdict parse_endpoints(struct cursor body, size_t octets,
                                          struct proxy_header *header)
{
    header->source = address_read(&body, octets);
    cursor_skip(&body, octets);
    header->source_port = cursor_u16(&body);
    cursor_skip(&body, sizeof(uint16_t));
    return body.failed ? invalid(header, "the PROXY header is too short for its addresses")
                       : PROXY_COMPLETE;
}

/* 2.2 */
static enum proxy_verdict parse_binary(struct cursor bytes, struct proxy_header *header)
{
    cursor_skip(&bytes, sizeof binary_signature - 1);
    uint8_t command = cursor_u8(&bytes), transport = cursor_u8(&bytes);
    uint16_t length = cursor_u16(&bytes);

    if (bytes.failed)
        return incomplete(header, BINARY_FIXED_LENGTH);
    if (command != COMMAND_LOCAL && command != COMMAND_PROXY)
        return invalid(header, "the PROXY header has an unknown version or command");

    struct cursor body = cursor_take(&bytes, length);
    header->length = BINARY_FIXED_LENGTH + (size_t)length;
    if (body.failed)
        return PROXY_INCOMPLETE;
    if (command == COMMAND_LOCAL || transport == TRANSPORT_UNSPECIFIED)
        return PROXY_COMPLETE;
    if (transport != TRANSPORT_TCP4 && transport != TRANSPORT_TCP6)
        return invalid(header, "the PROXY header is not for TCP over IPv4 or IPv6");
    return parse_endpoints(body, transport == TRANSPORT_TCP4 ? 4 : 16, header);
}

enum proxy_verdict proxy_parse(struct cursor bytes, struct proxy_header *header)
{
    *header = (struct proxy_header){0};
    if (may_start_with(bytes, text_signature, sizeof text_signature - 1))
        return parse_text(bytes, header);
    if (may_start_with(bytes, binary_signature, sizeof binary_signature - 1))
        return parse_binary(bytes, header);
    return invalid(header, "it is a listed balancer but sent no PROXY header");
}
