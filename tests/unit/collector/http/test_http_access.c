#include "collector/http/access.h"
#include "tests/unit/helpers/unit.h"

static void only_the_whole_token_matches(void **state)
{
    static const char *const wrong[] = {
        "",           "Bearer",     "Bearer ",   "Bearer ab", "Bearer abcabc",
        "Bearer abd", "Bearer ABC", "Basic abc", "abc",       "Bearerabc"};

    (void)state;
    assert_true(access_token_matches("abc", "Bearer abc"));
    assert_true(access_token_matches("abc", "bearer  abc"));
    assert_false(access_token_matches("abc", NULL));
    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++)
        assert_false(access_token_matches("abc", wrong[i]));
}

static void a_host_is_one_that_no_stranger_can_register(void **state)
{
    static const char *const allowed[] = {NULL,         "127.0.0.1:8179",     "192.0.2.1",
                                          "[::1]:8179", "[::ffff:192.0.2.1]", "localhost:8179",
                                          "ribtide",    "NOC.example.net:443"};
    static const char *const refused[] = {"other.example",     "127.0.0.1.example:8179",
                                          "localhost.example", "noc.example.net.example",
                                          "[other.example]",   "example."};
    struct text_list names = {(char *[]){"noc.example.net"}, 1};

    (void)state;
    for (size_t i = 0; i < sizeof allowed / sizeof *allowed; i++)
        assert_true(access_host_allowed(&names, allowed[i]));
    for (size_t i = 0; i < sizeof refused / sizeof *refused; i++)
        assert_false(access_host_allowed(&names, refused[i]));
}

static void beyond_loopback_takes_a_token_or_the_opt_out(void **state)
{
    struct error error;

    (void)state;
    assert_true(http_check(&(struct http_options){.listen = "127.0.0.2:1"}, &error));
    assert_true(http_check(&(struct http_options){.listen = "[::1]:1"}, &error));
    assert_true(http_check(&(struct http_options){.listen = "off"}, &error));
    assert_true(http_check(&(struct http_options){.listen = "0.0.0.0:1", .token = "t"}, &error));
    assert_true(http_check(&(struct http_options){.listen = "[::]:1", .no_auth = true}, &error));
    assert_false(http_check(&(struct http_options){.listen = "0.0.0.0:1", .token = ""}, &error));
    assert_false(http_check(&(struct http_options){.listen = "[::]:1"}, &error));
    assert_non_null(strstr(error.message, "--http-no-auth"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_the_whole_token_matches),
        cmocka_unit_test(a_host_is_one_that_no_stranger_can_register),
        cmocka_unit_test(beyond_loopback_takes_a_token_or_the_opt_out),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
