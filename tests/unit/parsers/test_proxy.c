#include "tests/unit/helpers/unit.h"

#include "parsers/proxy.h"
#include "support/memory.h"

#define SIGNATURE "0d0a0d0a000d0a515549540a "

static struct cursor text(const char *line)
{
    return cursor_of(line, strlen(line));
}

/* Offers the header as a reader would: only ever as many bytes as the parser asked for. */
static void assert_source(struct cursor whole, size_t length, const char *source, uint16_t port)
{
    struct proxy_header header;
    char address[ADDRESS_TEXT_SIZE] = "";

    for (size_t have = 0; have < length; have++) {
        assert_int_equal(proxy_parse(cursor_of(whole.data, have), &header), PROXY_INCOMPLETE);
        assert_in_range(header.length, have + 1, length);
    }
    assert_int_equal(proxy_parse(whole, &header), PROXY_COMPLETE);
    assert_int_equal(header.length, length);
    if (header.source.length)
        address_format(&header.source, address);
    assert_string_equal(address, source);
    assert_int_equal(header.source_port, port);
}

static void assert_invalid(struct cursor bytes, const char *fault)
{
    struct proxy_header header;

    assert_int_equal(proxy_parse(bytes, &header), PROXY_INVALID);
    assert_non_null(strstr(header.fault, fault));
}

static void text_headers_name_their_source(void **state)
{
    (void)state;
    assert_source(text("PROXY TCP4 192.0.2.1 192.0.2.9 40000 11019\r\n\3"), 44, "192.0.2.1", 40000);
    assert_source(text("PROXY TCP6 2001:db8::1 ::1 65535 0\r\n"), 36, "2001:db8::1", 65535);
    assert_source(text("PROXY UNKNOWN\r\n"), 15, "", 0);
    assert_source(text("PROXY UNKNOWN ::1 ::1 1 2\r\n"), 27, "", 0);
}

static void binary_headers_name_their_source(void **state)
{
    (void)state;
    assert_source(hex(SIGNATURE "21 11 000c c0000201 c0000209 9c40 2b0b 03"), 28, "192.0.2.1",
                  40000);
    assert_source(hex(SIGNATURE "21 11 0011 c0000201 c0000209 9c40 2b0b 04 0002 0000"), 33,
                  "192.0.2.1", 40000);
    assert_source(hex(SIGNATURE "21 21 0024 20010db8000000000000000000000001"
                                "20010db8000000000000000000000009 00b3 2b0b"),
                  52, "2001:db8::1", 179);
    assert_source(hex(SIGNATURE "20 11 000c c0000201 c0000209 9c40 2b0b"), 28, "", 0);
    assert_source(hex(SIGNATURE "21 00 0000"), 16, "", 0);
}

static void malformed_text_headers_say_why(void **state)
{
    static const char *const cases[][2] = {
        {"\3", "no PROXY header"},
        {"PROXY\r\n", "no PROXY header"},
        {"PROXY \n", "CRLF"},
        {"PROXY \r\n", "protocol"},
        {"PROXY UDP4 192.0.2.1 192.0.2.9 1 2\r\n", "protocol"},
        {"PROXY TCP4 192.0.2.1 192.0.2.9 1 2\n", "CRLF"},
        {"PROXY TCP4\r\n", "address"},
        {"PROXY TCP4 ::1 ::1 1 2\r\n", "address"},
        {"PROXY TCP4  192.0.2.1 192.0.2.9 1 2\r\n", "address"},
        {"PROXY TCP4 192.0.2.1 192.0.2.9 1\r\n", "port"},
        {"PROXY TCP4 192.0.2.1 192.0.2.9 65536 2\r\n", "port"},
        {"PROXY TCP4 192.0.2.1 192.0.2.9 01 2\r\n", "port"},
        {"PROXY TCP4 192.0.2.1 192.0.2.9 1 2 3\r\n", "port"},
    };

    (void)state;
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_invalid(text(cases[i][0]), cases[i][1]);
}

static void a_text_header_has_at_most_107_bytes(void **state)
{
    char line[108] = "PROXY UNKNOWN";

    (void)state;
    memset(line + 13, ' ', sizeof line - 13);
    line[105] = '\r';
    line[106] = '\n';
    assert_source(cursor_of(line, 107), 107, "", 0);
    line[106] = '\r';
    assert_invalid(cursor_of(line, 107), "longer");
}

static void malformed_binary_headers_say_why(void **state)
{
    (void)state;
    assert_invalid(hex("0d0a0d0a01"), "no PROXY header");
    assert_invalid(hex(SIGNATURE "11 11 000c"), "version");
    assert_invalid(hex(SIGNATURE "22 11 000c"), "command");
    assert_invalid(hex(SIGNATURE "21 12 000c c0000201 c0000209 9c40 2b0b"), "TCP");
    assert_invalid(hex(SIGNATURE "21 21 000c c0000201 c0000209 9c40 2b0b"), "too short");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(text_headers_name_their_source),
        cmocka_unit_test(binary_headers_name_their_source),
        cmocka_unit_test(malformed_text_headers_say_why),
        cmocka_unit_test(a_text_header_has_at_most_107_bytes),
        cmocka_unit_test(malformed_binary_headers_say_why),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
