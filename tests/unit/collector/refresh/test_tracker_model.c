/* Random announcements, withdrawals and overlapping scoped windows, against a model that keeps a
 * flag per window and route and tries every option on every route. */
#include "tests/unit/helpers/dice.h"
#include "tests/unit/helpers/script.h"
#include "tests/unit/helpers/unit.h"

enum { ROUTES = 400, WINDOWS = 6, OPTIONS = 3, ROUNDS = 1500, SEEDS = 4 };

struct route {
    struct prefix prefix;
    uint64_t rd;
    uint8_t type;
    uint32_t path_id, med;
    bool present;
};

struct model_window {
    uint16_t id; /* 0: the slot is free */
    bool any;
    size_t option_count;
    struct refresh_option options[OPTIONS];
    bool stale[ROUTES];
    uint64_t before, refreshed, changed, withdrawn, added;
};

struct model {
    struct script script;
    struct dice dice;
    const struct family_class *class;
    bool add_path;
    struct route routes[ROUTES];
    struct model_window windows[WINDOWS];
    uint16_t last_id;
    size_t purged;
};

/* Few bits vary, so that prefixes nest; they lie on both sides of a key's head. */
static struct prefix random_prefix(struct model *model)
{
    struct address address = {model->class->family.afi == AFI_IPV6 ? 16 : 4, {10}};

    for (size_t i = 1; i < address.length; i += address.length / 4)
        address.octets[i] = (uint8_t)(dice_roll(&model->dice, 4) << 6);
    return prefix_of(&address, dice_roll(&model->dice, address.length * 8U + 1));
}

static uint64_t random_rd(struct model *model)
{
    return (uint64_t)(64500 + dice_roll(&model->dice, 2)) << 32 | dice_roll(&model->dice, 4);
}

static bool same_key(const struct route *a, const struct route *b)
{
    return a->rd == b->rd && a->type == b->type && a->path_id == b->path_id &&
           memcmp(&a->prefix, &b->prefix, sizeof a->prefix) == 0;
}

static struct route random_route(struct model *model)
{
    struct route route = {.prefix = random_prefix(model)};

    route.rd = model->class->has_rd ? random_rd(model) : 0;
    route.path_id = model->add_path ? dice_roll(&model->dice, 3) : 0;
    if (model->class->route_type_octets)
        route.type = dice_roll(&model->dice, 3) ? 5 : 3;
    if (route.type == 3)
        route.prefix = prefix_of(&route.prefix.address, 32);
    return route;
}

static void make_routes(struct model *model)
{
    for (size_t made = 0, twin; made < ROUTES; made += twin == made) {
        model->routes[made] = random_route(model);
        for (twin = 0; !same_key(&model->routes[twin], &model->routes[made]);)
            twin++;
    }
}

static void put_nlri(const struct model *model, const struct route *route, struct buffer *out)
{
    const struct prefix *prefix = &route->prefix;
    uint8_t label[] = {0, (uint8_t)route->med, 1};

    if (model->add_path)
        buffer_put_u32(out, route->path_id);
    if (route->type) {
        buffer_put(out, (uint8_t[]){route->type, route->type == 3 ? 17 : 34}, 2);
        buffer_put_u64(out, route->rd);
        buffer_put(out, (uint8_t[14]){0}, route->type == 3 ? 4 : 14);
        buffer_put_u8(out, prefix->bits);
        buffer_put(out, prefix->address.octets, route->type == 3 ? 4 : 8);
        buffer_put(out, label, route->type == 3 ? 0 : sizeof label);
        return;
    }
    buffer_put_u8(out, (uint8_t)(prefix->bits + (route->rd ? 88 : 0)));
    if (route->rd) {
        buffer_put(out, label, sizeof label);
        buffer_put_u64(out, route->rd);
    }
    buffer_put(out, prefix->address.octets, (prefix->bits + 7U) / 8);
}

static bool in_scope(const struct model *model, const struct model_window *window,
                     const struct route *route)
{
    size_t applicable = 0, met = 0;

    for (size_t i = 0; i < window->option_count; i++) {
        const struct refresh_option *option = &window->options[i];
        if (option->type == OPTION_PREFIX) {
            applicable++;
            met += prefix_covers(&option->prefix, &route->prefix);
        } else if (option->type == OPTION_RD && model->class->has_rd) {
            applicable++;
            met += (route->rd ^ option->rd) >> (64 - option->rd_bits) == 0;
        } else if (option->type == OPTION_ROUTE_TYPE && route->type) {
            applicable++;
            met += route->type == option->route_type;
        }
    }
    return met == applicable || (window->any && met);
}

static void model_remove(struct model *model, size_t index)
{
    model->routes[index].present = false;
    for (struct model_window *window = model->windows; window < model->windows + WINDOWS;
         window++) {
        window->withdrawn += window->stale[index];
        window->stale[index] = false;
    }
}

static void model_announce(struct model *model, size_t index, uint32_t med)
{
    struct route *route = &model->routes[index];

    for (struct model_window *window = model->windows; window < model->windows + WINDOWS;
         window++) {
        window->refreshed += window->stale[index];
        window->changed += window->stale[index] && route->med != med;
        window->added += !route->present && in_scope(model, window, route);
        window->stale[index] = false;
    }
    route->present = true;
    route->med = med;
}

static void send_update(struct model *model, bool withdrawal, size_t count)
{
    uint32_t med = dice_roll(&model->dice, 2);
    struct buffer nlri = {0};

    while (count--) {
        size_t index = dice_roll(&model->dice, ROUTES);
        if (withdrawal)
            model_remove(model, index);
        else
            model_announce(model, index, med);
        put_nlri(model, &model->routes[index], &nlri);
    }
    if (withdrawal)
        script_withdraw(&model->script, model->class->family, contents(&nlri));
    else
        script_announce(&model->script, model->class->family, contents(&nlri), med);
    buffer_free(&nlri);
}

static void put_option(const struct refresh_option *option, struct buffer *out)
{
    buffer_put_u8(out, option->type);
    if (option->type == OPTION_PREFIX) {
        buffer_put_u16(out, option->prefix.bits);
        buffer_put(out, option->prefix.address.octets, (option->prefix.bits + 7U) / 8);
    } else if (option->type == OPTION_RD) {
        buffer_put_u16(out, 10);
        buffer_put_u64(out, option->rd);
        buffer_put(out, (uint8_t[]){8, option->rd_bits}, 2);
    } else {
        buffer_put(out, (uint8_t[]){0, 1, (uint8_t)option->route_type}, 3);
    }
}

/* An EoRR lists the options the other way round: they are a set. */
static void send_marker(struct model *model, const struct model_window *window,
                        enum refresh_role role)
{
    struct buffer options = {0};

    for (size_t i = 0; i < window->option_count; i++)
        put_option(&window->options[role == REFRESH_BORR ? i : window->option_count - 1 - i],
                   &options);
    json_array_clear(model->script.events);
    script_refresh(&model->script, model->class->family, role, window->id,
                   window->any ? REFRESH_OR : 0, contents(&options));
    assert_int_equal(script_count(&model->script, "anomaly", NULL, NULL), 0);
    buffer_free(&options);
}

static void open_window(struct model *model, struct model_window *window)
{
    static const uint8_t masks[] = {16, 32, 63, 64};

    model->last_id = (uint16_t)(model->last_id % 4095 + 1);
    *window = (struct model_window){.id = model->last_id, .any = dice_roll(&model->dice, 2)};
    window->option_count = dice_roll(&model->dice, OPTIONS + 1);
    for (size_t i = 0; i < window->option_count; i++) {
        struct refresh_option *option = &window->options[i];
        option->type = (uint8_t)(1 + dice_roll(&model->dice, 3));
        option->route_type = (uint16_t)(3 + dice_roll(&model->dice, 3));
        option->prefix = random_prefix(model);
        option->rd = random_rd(model);
        option->rd_bits = masks[dice_roll(&model->dice, sizeof masks)];
    }
    for (size_t i = 0; i < ROUTES; i++) {
        window->stale[i] = model->routes[i].present && in_scope(model, window, &model->routes[i]);
        window->before += window->stale[i];
    }
    send_marker(model, window, REFRESH_BORR);
    assert_int_equal(number_of(script_last(&model->script, "refresh_begin"), "stale"),
                     window->before);
}

static void match_purge(struct model *model, struct model_window *window, const json_t *event)
{
    struct route purged = {.type =
                               (uint8_t)json_integer_value(json_object_get(event, "route_type")),
                           .path_id = model->add_path ? (uint32_t)number_of(event, "path_id") : 0};
    size_t index = 0;

    assert_true(prefix_parse(text_of(event, "prefix"), &purged.prefix));
    assert_true(!model->class->has_rd || rd_parse(text_of(event, "rd"), &purged.rd));
    while (index < ROUTES - 1 && !same_key(&model->routes[index], &purged))
        index++;
    assert_true(same_key(&model->routes[index], &purged) && window->stale[index]);
    assert_int_equal(number_of(event, "med"), model->routes[index].med);
    window->stale[index] = false;
    model_remove(model, index);
    model->purged++;
}

static void close_window(struct model *model, struct model_window *window)
{
    uint64_t stale = window->before - window->refreshed - window->withdrawn;

    send_marker(model, window, REFRESH_EORR);
    const json_t *end = script_last(&model->script, "refresh_end");
    assert_string_equal(text_of(end, "outcome"), "completed");
    assert_int_equal(number_of(end, "refresh_id"), window->id);
    assert_int_equal(number_of(end, "routes_before"), window->before);
    assert_int_equal(number_of(end, "refreshed"), window->refreshed);
    assert_int_equal(number_of(end, "changed"), window->changed);
    assert_int_equal(number_of(end, "withdrawn"), window->withdrawn);
    assert_int_equal(number_of(end, "added"), window->added);
    assert_int_equal(number_of(end, "stale"), stale);
    assert_int_equal(number_of(end, "purged"), stale);
    assert_int_equal(script_count(&model->script, "route", "action", "purge"), stale);
    for (size_t i = 0; i < stale; i++)
        match_purge(model, window, json_array_get(model->script.events, i));
    window->id = 0;
}

/* Its keys lie between the tracked peer's, and must never be counted. */
static void add_bystander(struct model *model)
{
    struct buffer nlri = {0};

    model->script.peer = 3;
    script_peer_up(&model->script, model->class->family, model->add_path);
    for (size_t i = 0; i < ROUTES; i++) {
        struct route route = random_route(model);
        put_nlri(model, &route, &nlri);
    }
    script_announce(&model->script, model->class->family, contents(&nlri), 0);
    model->script.peer = 2;
    buffer_free(&nlri);
}

static void play(struct model *model)
{
    script_peer_up(&model->script, model->class->family, model->add_path);
    send_update(model, false, ROUTES);
    script_withdraw(&model->script, model->class->family, (struct cursor){0});
    for (size_t round = 0; round < ROUNDS; round++) {
        uint32_t roll = dice_roll(&model->dice, 10);
        struct model_window *window = &model->windows[dice_roll(&model->dice, WINDOWS)];
        if (roll < 8)
            send_update(model, roll == 0, 1 + dice_roll(&model->dice, 12));
        else if (window->id)
            close_window(model, window);
        else
            open_window(model, window);
    }
}

static void check_family(struct family family)
{
    static struct model model;

    for (unsigned seed = 1; seed <= SEEDS; seed++) {
        model = (struct model){.dice = dice_of(seed),
                               .class = family_class_of(family),
                               .add_path = seed % 2,
                               .last_id = 4050};
        script_open(&model.script);
        make_routes(&model);
        add_bystander(&model);
        play(&model);
        assert_true(model.purged > 100 && model.last_id < 4050);
        script_close(&model.script);
    }
}

static void test_ipv4(void **state)
{
    (void)state;
    check_family((struct family){AFI_IPV4, SAFI_UNICAST});
}

static void test_ipv6(void **state)
{
    (void)state;
    check_family((struct family){AFI_IPV6, SAFI_UNICAST});
}

static void test_vpn(void **state)
{
    (void)state;
    check_family((struct family){AFI_IPV4, SAFI_VPN});
    check_family((struct family){AFI_IPV6, SAFI_VPN});
}

static void test_evpn(void **state)
{
    (void)state;
    check_family((struct family){AFI_L2VPN, 70});
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_ipv4), cmocka_unit_test(test_ipv6),
                                       cmocka_unit_test(test_vpn), cmocka_unit_test(test_evpn)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
