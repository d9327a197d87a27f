#include "tests/unit/helpers/unit.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "collector/config/config.h"
#include "collector/config/keys.h"
#include "collector/connections/record_name.h"
#include "support/memory.h"
#include "support/quantity.h"

static struct error error;

/* `assignment` is one --set, or NULL. */
static struct config *load(const char *text, const char *assignment)
{
    int file = memfd_create("configuration", 0);
    char path[32];
    struct config_override override = {(char *)assignment, "--set"};
    struct config_request request = {
        .path = path, .overrides = &override, .override_count = assignment != NULL};

    assert_int_equal(write(file, text, strlen(text)), strlen(text));
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    struct config *config = config_load(&request, &error);
    close(file);
    return config;
}

static struct config *must_load(const char *text, const char *assignment)
{
    struct config *config = load(text, assignment);

    assert_string_equal(config ? "" : error.message, "");
    return config;
}

static void quantities_take_their_units(void **state)
{
    static const struct {
        enum setting_type type;
        const char *text;
        double value;
        const char *written;
    } cases[] = {
        {SETTING_DURATION, "60", 60e6, "1m"},
        {SETTING_DURATION, "0.5", 5e5, "500ms"},
        {SETTING_DURATION, "90 s", 90e6, "90s"},
        {SETTING_DURATION, "1.5h", 5400e6, "90m"},
        {SETTING_DURATION, "30d", 2592e9, "30d"},
        {SETTING_DURATION, "0", 0, "0"},
        {SETTING_BYTES, "512M", 0x1p29, "512M"},
        {SETTING_BYTES, "1.5 GiB", 0x3p29, "1536M"},
        {SETTING_BYTES, "1000", 1000, "1000"},
        {SETTING_SHARE, "50%", 0.5, "0.5"},
        {SETTING_SHARE, "100%", 1, "1"},
        {SETTING_NUMBER, "010", 10, "10"},
        {SETTING_DURATION, "1m30s", 90e6, "90s"},
        {SETTING_DURATION, "1d 2h 0.5m", 93630e6, "93630s"},
    };

    (void)state;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct buffer written = {0};
        double value = -1;
        assert_true(quantity_parse(cases[i].type, cases[i].text, &value, &error));
        assert_true(value == cases[i].value);
        quantity_format(cases[i].type, value, &written);
        assert_string_equal(buffer_text(&written), cases[i].written);
        buffer_free(&written);
    }
}

static void other_numbers_are_refused(void **state)
{
    static const char *const texts[] = {"",
                                        "-1",
                                        "+1",
                                        "1e3",
                                        "0x10",
                                        "nan",
                                        "inf",
                                        "1,5",
                                        "1 2",
                                        "1.2.3",
                                        ".",
                                        "5x",
                                        "1m30",
                                        "30s1m",
                                        "1m1m",
                                        "1 30s",
                                        "1m-3s",
                                        "1G1K",
                                        "99999999999999999"};
    double value;

    (void)state;
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        for (enum setting_type type = SETTING_NUMBER; type <= SETTING_SHARE; type++)
            assert_false(quantity_parse(type, texts[i], &value, &error));
    assert_false(quantity_parse(SETTING_NUMBER, "1.000", &value, &error));
    assert_false(quantity_parse(SETTING_SHARE, "50", &value, &error));
}

static void flags_override_the_file_and_the_file_the_defaults(void **state)
{
    struct config *config =
        must_load("[refresh]\nstall_after = 5\noverdue_after = 7\n"
                  "[bmp]\nlisten = 127.0.0.1:1, [::1]:2\nlisten = 127.0.0.1:3\nallow = ::/0\n",
                  "refresh.stall_after=6");

    (void)state;
    assert_int_equal(config->tracking.policy.stall_after_us, 6 * SECOND);
    assert_int_equal(config->tracking.policy.overdue_after_us, 7 * SECOND);
    assert_int_equal(config->tracking.policy.expire_after_us, 3600 * SECOND);
    assert_int_equal(config->connections.listen.count, 3);
    assert_string_equal(config->connections.listen.items[1], "[::1]:2");
    config_free(config);

    config = must_load("[bmp]\nallow = ::/0\nallow = 0.0.0.0/0\n", "bmp.allow=192.0.2.0/24");
    assert_int_equal(config->connections.allow.count, 1);
    assert_string_equal(config->connections.allow.items[0], "192.0.2.0/24");
    config_free(config);
}

static void the_dialect_is_what_people_write(void **state)
{
    char *text = must_format("\xef\xbb\xbf[collector] # ours\r\n  name = a#b;c ; comment\r\n"
                             "\tworkers=3 # comment\r\n[jsonl]\npath = \"%04000d\"\n"
                             "types = all, -route\nviews = loc-rib",
                             7);
    struct config *config = must_load(text, NULL);

    (void)state;
    assert_string_equal(config->delivery.collector, "a#b;c");
    assert_int_equal(config->workers, 3);
    assert_int_equal(strlen(config->delivery.jsonl.path), 4000);
    assert_int_equal(config->delivery.jsonl.filter.types,
                     (1U << EVENT_TYPE_COUNT) - 1 - (1U << EVENT_ROUTE));
    assert_int_equal(config->delivery.jsonl.filter.views, 1U << VIEW_LOC_RIB);
    config_free(config);
    free(text);
}

static void rules_set_only_what_they_name(void **state)
{
    struct config *config = must_load("[rule edge]\nrouter = 192.0.2.0/24\nstall_after = 5\n"
                                      "[rule slow peer]\npeer_asn = 64501\noverdue_after = 1h\n"
                                      "[refresh]\nexpire_after = 2h\n",
                                      "rule edge.router_name=edge*");
    struct address router = address_from_u32(0xc0000201), peer = address_from_u32(1);
    struct peer_policy edge =
        policy_for(&config->tracking, &(struct event_router){.address = router, .name = "edge1"},
                   &(struct event_peer){peer, .asn = 64501});
    struct peer_policy core =
        policy_for(&config->tracking, &(struct event_router){.address = router, .name = "core1"},
                   &(struct event_peer){peer, .asn = 64502});

    (void)state;
    assert_int_equal(edge.stall_after_us, 5 * SECOND);
    assert_int_equal(edge.overdue_after_us, 3600 * SECOND);
    assert_int_equal(edge.expire_after_us, 7200 * SECOND);
    assert_int_equal(core.stall_after_us, 60 * SECOND);
    assert_int_equal(core.overdue_after_us, 300 * SECOND);
    config_free(config);
}

static void pairs_have_two_spellings_and_replace_by_name(void **state)
{
    setenv("RIBTIDE_TEST_KEY", "a=b", 1);
    struct config *config =
        must_load("[bmp]\nmd5.192.0.2.1 = old\nmd5 = 2001:db8::/32=env:RIBTIDE_TEST_KEY\n",
                  "bmp.md5=192.0.2.1=new");

    (void)state;
    assert_int_equal(config->connections.md5.count, 2);
    assert_string_equal(config->connections.md5.items[0], "192.0.2.1=new");
    assert_string_equal(config->connections.md5.items[1], "2001:db8::/32=a=b");
    config_free(config);
}

static void mistakes_name_their_line_and_key(void **state)
{
    static const char *const cases[][2] = {
        {"\n[refresh]\nstal_after = 5\n",
         ":3: unknown key 'stal_after' in [refresh]; did you mean 'stall_after'?"},
        {"[bmp]\nexpire_after = 5\n", ":2: unknown key 'expire_after' in [bmp]; there is one in"},
        {"[kafak]\n\nbrokers = b\n", ":1: unknown section [kafak]; did you mean [kafka]?"},
        {"[rule]\npeer_asn = 1\n", ":1: a rule needs a name"},
        {"[rule a]\npeer = edge1\n", ":2: [rule a] peer: 'edge1' is not an address"},
        {"[refresh]\r\nstall_after = soon\r\n",
         ":2: [refresh] stall_after: 'soon' is not a duration"},
        {"[collector]\nworkers = 1\nworkers = 2\n",
         ":3: [collector] workers: already set on line 2"},
        {"[collector]\nworkers = 999\n", ":2: [collector] workers: must be at most 256"},
        {"[collector]\nlog_level = loud\n", "'loud' is not one of error, warning, info, debug"},
        {"[collector]\nname = caf\xe9\n", ":2: [collector] name: the value is not UTF-8"},
        {"[bmp]\nlisten = ::1:11019\n", ":2: [bmp] listen: '::1:11019' is not ADDR:PORT"},
        {"[bmp]\nlisten = 127.0.0.1:65536\n", "is not a number from 0 to 65535"},
        {"[bmp]\nallow = ::ffff:192.0.2.1\n", "as plain IPv4"},
        {"[http]\ntoken = env:RIBTIDE_UNSET\n", ":2: [http] token: the environment variable"},
        {"workers = 1\n", ":1: 'workers' comes before any [section]"},
        {"[bmp]\nlisten\nnonsense = 1\n", ":2: expected 'key = value'"},
        {"[bmp\n", ":1: the section's name lacks its closing ]"},
        {"[bmp] allow = ::/0\n", ":1: only a comment may follow"},
        {"\xff\xfe[", "UTF-16"},
    };

    (void)state;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_null(load(cases[i][0], NULL));
        if (!strstr(error.message, cases[i][1]))
            fail_msg("\"%s\" lacks \"%s\"", error.message, cases[i][1]);
    }
}

static void a_line_past_the_limit_is_refused_and_not_cut(void **state)
{
    char *text = must_format("[jsonl]\npath = %09000d\n", 7);

    (void)state;
    assert_null(load(text, NULL));
    assert_non_null(strstr(error.message, ":2: the line is longer than 8190 bytes"));
    free(text);
}

static bool same_text(const char *a, const char *b)
{
    return a && b && strcmp(a, b) == 0;
}

static void keys_and_flags_are_unique_and_described(void **state)
{
    (void)state;
    for (const struct config_key *key = config_keys(); key->section; key++) {
        assert_non_null(key->setting->help);
        for (const struct config_key *other = key + 1; other->section; other++) {
            assert_false(same_text(key->setting->flag, other->setting->flag));
            assert_false(same_text(key->section, other->section) &&
                         same_text(key->setting->key, other->setting->key));
        }
    }
}

static void a_recordings_name_gives_back_its_router(void **state)
{
    static const char *const cases[][2] = {
        {"192.0.2.1:40312", "192.0.2.1_19700101T000001Z_40312.bmp"},
        {"[2001:db8::1]:1", "2001-db8--1_19700101T000001Z_1.bmp"},
        {"[::1]:2", "0--1_19700101T000001Z_2.bmp"},
    };
    struct endpoint router, recovered;
    char text[ENDPOINT_TEXT_SIZE];

    (void)state;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_true(endpoint_parse(cases[i][0], &router, &error));
        char *name = record_name_format(&router, SECOND);
        assert_string_equal(name, cases[i][1]);
        assert_true(record_name_parse(name, &recovered));
        assert_string_equal(endpoint_format(&recovered, text), cases[i][0]);
        free(name);
    }
    assert_false(record_name_parse("feeds/192.0.2.1_monday.bmp", &recovered));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(quantities_take_their_units),
        cmocka_unit_test(other_numbers_are_refused),
        cmocka_unit_test(flags_override_the_file_and_the_file_the_defaults),
        cmocka_unit_test(the_dialect_is_what_people_write),
        cmocka_unit_test(rules_set_only_what_they_name),
        cmocka_unit_test(pairs_have_two_spellings_and_replace_by_name),
        cmocka_unit_test(mistakes_name_their_line_and_key),
        cmocka_unit_test(a_line_past_the_limit_is_refused_and_not_cut),
        cmocka_unit_test(keys_and_flags_are_unique_and_described),
        cmocka_unit_test(a_recordings_name_gives_back_its_router),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
