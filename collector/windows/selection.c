#include "collector/windows/selection.h"

#include <stdlib.h>

#include "support/memory.h"

enum { MAX_OPTIONS_IN_WORDS = 8, MAX_OCTETS_IN_WORDS = 32 };

static bool applies(const struct refresh_option *option)
{
    return !option->unknown && !option->ignored;
}

static int compare_numbers(uint64_t a, uint64_t b)
{
    return (a > b) - (a < b);
}

/* By meaning, so that the two ways to write a prefix or an RD are equal. */
static int compare_options(const void *left, const void *right)
{
    const struct refresh_option *a = left, *b = right;
    int order = compare_numbers(a->type, b->type);

    order = order ? order : compare_numbers(a->leading.bits, b->leading.bits);
    if (!order && (!applies(a) || a->leading.class)) {
        order = compare_numbers(a->value.length, b->value.length);
        return order || !a->value.length ? order
                                         : memcmp(a->value.data, b->value.data, a->value.length);
    }
    order = order ? order : compare_numbers(a->route_type, b->route_type);
    order = order ? order : compare_numbers(a->rd, b->rd);
    order = order ? order : compare_numbers(a->rd_bits, b->rd_bits);
    return order ? order : memcmp(&a->prefix, &b->prefix, sizeof a->prefix);
}

/* Sorted, and each once. The caller frees them. */
static struct refresh_option *option_set(const struct bgp_refresh *refresh, size_t *count)
{
    struct refresh_option *options = must_calloc(refresh->option_count, sizeof *options);
    struct cursor list = refresh->options;

    for (size_t i = 0; i < refresh->option_count; i++)
        refresh_option_next(refresh, &list, &options[i]);
    qsort(options, refresh->option_count, sizeof *options, compare_options);
    *count = 0;
    for (size_t i = 0; i < refresh->option_count; i++)
        if (!i || compare_options(&options[*count - 1], &options[i]))
            options[(*count)++] = options[i];
    return options;
}

static void put_canonical(struct buffer *out, const struct refresh_option *option)
{
    buffer_put_u8(out, option->type);
    buffer_put_u16(out, option->leading.bits);
    if (!applies(option) || option->leading.class) {
        buffer_put_u16(out, (uint16_t)option->value.length);
        buffer_put(out, option->value.data, option->value.length);
        return;
    }
    buffer_put_u16(out, option->route_type);
    buffer_put_u64(out, option->rd);
    buffer_put_u8(out, option->rd_bits);
    buffer_put(out, &option->prefix, sizeof option->prefix);
}

static void put_canonical_set(struct buffer *out, const struct bgp_refresh *refresh)
{
    size_t count;
    struct refresh_option *options = option_set(refresh, &count);

    buffer_put_u8(out, refresh->flags & REFRESH_OR);
    for (size_t i = 0; i < count; i++)
        put_canonical(out, &options[i]);
    free(options);
}

static void put_other_readings(struct buffer *out, const struct bgp_refresh *refresh)
{
    struct bgp_refresh other = *refresh;
    struct buffer set = {0};

    for (enum prefix_reading reading = 0; reading < READING_COUNT; reading++) {
        if (reading == refresh->reading || !bgp_refresh_read_as(&other, reading))
            continue;
        set.length = 0;
        put_canonical_set(&set, &other);
        buffer_put_u32(out, (uint32_t)set.length);
        buffer_put(out, set.data, set.length);
    }
    buffer_free(&set);
}

static void put_leading_words(struct buffer *out, const struct refresh_option *option)
{
    struct cursor value = option->value;

    buffer_put_text(out, "NLRI that starts with ");
    for (size_t i = 0; value.length && i < MAX_OCTETS_IN_WORDS; i++)
        buffer_format(out, "%02x", cursor_u8(&value));
    buffer_format(out, "%s/%u", value.length ? "..." : "", option->leading.bits);
}

static void put_words(struct buffer *out, const struct refresh_option *option)
{
    char text[PREFIX_TEXT_SIZE];

    if (option->type == OPTION_ROUTE_TYPE) {
        buffer_format(out, "route type %u", option->route_type);
    } else if (option->leading.class) {
        put_leading_words(out, option);
    } else if (option->type == OPTION_PREFIX) {
        prefix_format(&option->prefix, text);
        buffer_format(out, "%s and longer", text);
    } else {
        rd_format(option->rd, text);
        buffer_format(out, "RD %s", text);
        if (option->rd_bits < 64)
            buffer_format(out, "/%u", option->rd_bits);
    }
}

static struct term term_of(const struct refresh_option *option)
{
    return (struct term){.rd = option->rd,
                         .rd_bits = option->rd_bits,
                         .has_route_type = option->type == OPTION_ROUTE_TYPE,
                         .route_type = option->route_type,
                         .prefix = option->prefix,
                         .leading = option->leading};
}

/* Under AND the terms become one, or none if they contradict each other. */
static void intersect_terms(struct scope *scope)
{
    bool possible = true;

    for (size_t i = 1; i < scope->term_count; i++)
        possible &= term_intersect(&scope->terms[0], &scope->terms[i]);
    scope->term_count = possible;
}

static void select_by(struct selection *selection, const struct refresh_option *options,
                      size_t count, bool any)
{
    struct scope *scope = &selection->scope;

    scope->terms = must_calloc(count, sizeof *scope->terms);
    for (const struct refresh_option *option = options; option < options + count; option++) {
        if (!applies(option))
            continue;
        if (scope->term_count < MAX_OPTIONS_IN_WORDS) {
            buffer_put_text(&selection->words, !scope->term_count ? "" : any ? ", or " : ", and ");
            put_words(&selection->words, option);
        }
        scope->terms[scope->term_count++] = term_of(option);
    }
    if (scope->term_count > MAX_OPTIONS_IN_WORDS)
        buffer_format(&selection->words, ", and %zu more options",
                      scope->term_count - MAX_OPTIONS_IN_WORDS);
    scope->whole_family = !scope->term_count;
    if (!any && scope->term_count)
        intersect_terms(scope);
}

static void take_options(struct selection *selection, struct bgp_refresh refresh)
{
    bool any = refresh.flags & REFRESH_OR;
    size_t count;

    buffer_put(&selection->options, refresh.options.data, refresh.options.length);
    refresh.options.data = selection->options.data;
    put_canonical_set(&selection->canonical, &refresh);
    put_other_readings(&selection->other_readings, &refresh);
    selection->ambiguous = refresh.ambiguous;

    struct refresh_option *options = option_set(&refresh, &count);
    for (size_t i = 0; i < count; i++)
        selection->has_unknown |= options[i].unknown;
    if (!any || !selection->has_unknown) /* the draft, 11: "Option type errors" */
        select_by(selection, options, count, any);
    free(options);
}

void selection_init(struct selection *selection, const struct bgp_refresh *refresh)
{
    *selection = (struct selection){.scope.whole_family = true};
    if (refresh)
        take_options(selection, *refresh);
    if (selection->scope.whole_family)
        buffer_put_text(&selection->words, "the whole family");
    buffer_text(&selection->words);
}

void selection_free(struct selection *selection)
{
    free(selection->scope.terms);
    buffer_free(&selection->canonical);
    buffer_free(&selection->other_readings);
    buffer_free(&selection->options);
    buffer_free(&selection->words);
    *selection = (struct selection){0};
}

bool selection_equal(const struct selection *earlier, const struct selection *later)
{
    struct cursor wanted = cursor_of(earlier->canonical.data, earlier->canonical.length);
    struct cursor others = cursor_of(later->other_readings.data, later->other_readings.length);

    while (others.length)
        if (cursor_equal(wanted, cursor_sized32(&others)))
            return true;
    return cursor_equal(wanted, cursor_of(later->canonical.data, later->canonical.length));
}
