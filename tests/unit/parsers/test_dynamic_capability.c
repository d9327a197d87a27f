#include "parsers/bgp/dynamic_capability.h"
#include "tests/unit/helpers/unit.h"

static void assert_next(struct revision_walk *walk, bool removes, uint8_t code, const char *value)
{
    struct capability_revision revision;

    assert_true(capability_revision_next(walk, &revision));
    assert_int_equal(revision.removes, removes);
    assert_int_equal(revision.capability.code, code);
    assert_true(cursor_equal(revision.capability.value, hex(value)));
}

static void test_both_forms_give_the_same_revisions(void **state)
{
    static const char *const forms[] = {
        "00 40 02 0078 01 01 04 00020001",
        "00 00000001 40 0002 0078 80 00000009 46 0000 41 00000002 01 0004 00020001"};
    struct revision_walk walk;

    (void)state;
    for (size_t i = 0; i < 2; i++) {
        assert_null(bgp_capability_message_read(hex(forms[i]), &walk));
        assert_next(&walk, false, CAPABILITY_GRACEFUL_RESTART, "0078");
        assert_next(&walk, true, CAPABILITY_MULTIPROTOCOL, "00020001");
        assert_false(capability_revision_next(&walk, &(struct capability_revision){0}));
    }
}

static void test_a_malformed_message_revises_nothing(void **state)
{
    static const char *const malformed[] = {"00 46 00 00 40 02 00", "02 46 00", "00"};
    struct revision_walk walk;

    (void)state;
    for (size_t i = 0; i < sizeof malformed / sizeof malformed[0]; i++) {
        assert_non_null(bgp_capability_message_read(hex(malformed[i]), &walk));
        assert_false(capability_revision_next(&walk, &(struct capability_revision){0}));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_both_forms_give_the_same_revisions),
        cmocka_unit_test(test_a_malformed_message_revises_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
