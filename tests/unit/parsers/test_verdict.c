/* The approaches of RFC 7606 that a view does not tell apart, and 2-octet sessions. */
#include "parsers/bgp/verdict.h"
#include "support/buffer.h"
#include "tests/unit/helpers/unit.h"

#define MANDATORY "400101 00 400204 0201 5ba0 400304 c0000202 "

static const struct session_terms two_octet = {PEERING_EXTERNAL, 2};

static struct verdict verdict_of(const char *attributes, const char *nlri)
{
    struct cursor list = hex(attributes), routes = hex(nlri);
    struct buffer body = {0};
    struct bgp_update update;
    struct verdict verdict;

    buffer_put_u32(&body, list.length);
    buffer_put(&body, list.data, list.length);
    buffer_put(&body, routes.data, routes.length);
    const char *fault = bgp_update_read(cursor_of(body.data, body.length), &update);
    bgp_update_judge(&update, fault, two_octet, &verdict);
    buffer_free(&body);
    return verdict;
}

static void test_each_error_has_its_approach(void **state)
{
    static const struct {
        const char *attributes, *nlri;
        enum approach approach;
        uint8_t code;
    } cases[] = {
        {MANDATORY "c01106 0201 fa56ea00 c00706 5ba0 c0000202 c01208 fa56ea00 c0000202", "080a",
         APPROACH_ACCEPT, 0},
        {MANDATORY "c01102 0200", "080a", APPROACH_ATTRIBUTE_DISCARD, 17},
        {MANDATORY "c01106 0201 00000000", "080a", APPROACH_ATTRIBUTE_DISCARD, 17},
        {MANDATORY "c01208 00000000 c0000202", "080a", APPROACH_ATTRIBUTE_DISCARD, 18},
        {MANDATORY "c00708 0000fbf5 c0000202", "080a", APPROACH_ATTRIBUTE_DISCARD, 7},
        {MANDATORY "c00800 400601 00", "080a", APPROACH_TREAT_AS_WITHDRAW, 8},
        {MANDATORY "c00800", "", APPROACH_SESSION_RESET, 8},
        {MANDATORY "400601 00", "", APPROACH_ATTRIBUTE_DISCARD, 6},
        {MANDATORY "800f09 0002", "080a", APPROACH_SESSION_RESET, 0},
        {"400f05 000201 0820", "", APPROACH_FAMILY_DISABLE, 15},
        {"800f05 000201 0820", "", APPROACH_ACCEPT, 0},
        {"400101 00 400200 800e0b 0001 85 00 00 05 01 18 0a0000", "", APPROACH_ACCEPT, 0},
    };

    (void)state;
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++) {
        struct verdict verdict = verdict_of(cases[i].attributes, cases[i].nlri);
        if (verdict.approach != cases[i].approach || verdict.code != cases[i].code)
            fail_msg("%s: approach %d for %u", cases[i].attributes, verdict.approach, verdict.code);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_each_error_has_its_approach)};

    return cmocka_run_group_tests(tests, NULL, NULL);
}
