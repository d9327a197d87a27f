#include "collector/refresh/prefix_reading.h"

#include "collector/windows/selection.h"

/* The routes that one search may look at. A prefix is found at once, but leading fields take a
 * scan, and the router is not read meanwhile. */
enum { SEARCH_BUDGET = 1 << 17 };

/* True too if the search was given up. */
static bool may_have_routes(const struct table *table, const struct scope *scope)
{
    struct walk walk = {0};
    size_t budget = SEARCH_BUDGET;

    if (!table || !table_paths(table))
        return false;
    uint32_t key;
    while ((key = walk_next(&walk, &table->store, scope, &budget)) != NO_KEY &&
           !table_has_live(table, key))
        continue;
    bool found = key != NO_KEY || !walk.done;
    walk_free(&walk);
    return found;
}

/* Under OR, the other options select the same routes in every reading. */
static void keep_prefix_terms(struct scope *scope)
{
    size_t kept = 0;

    for (size_t i = 0; i < scope->term_count; i++)
        if (scope->terms[i].prefix.address.length || scope->terms[i].leading.class)
            scope->terms[kept++] = scope->terms[i];
    scope->term_count = kept;
}

static bool assumes_no_esi(const struct scope *scope)
{
    for (const struct term *term = scope->terms; term < scope->terms + scope->term_count; term++)
        if (leading_fields_assume_no_esi(&term->leading,
                                         term->has_route_type ? term->route_type : EVPN_MAC_IP))
            return true;
    return false;
}

struct finding {
    bool has_routes;
    bool turns_on_esis; /* which the table has had, and does not keep */
};

static struct finding examine(const struct bgp_refresh *refresh, const struct table *table)
{
    const struct table *filler = table_filler(table);
    struct finding finding = {0};
    struct selection selection;

    selection_init(&selection, refresh);
    if (!selection.scope.whole_family) {
        keep_prefix_terms(&selection.scope);
        finding.has_routes =
            may_have_routes(table, &selection.scope) || may_have_routes(filler, &selection.scope);
        finding.turns_on_esis =
            (table->session.lost_esis || (filler && filler->session.lost_esis)) &&
            assumes_no_esi(&selection.scope);
    }
    selection_free(&selection);
    return finding;
}

void choose_prefix_reading(struct bgp_refresh *refresh, const struct table *table)
{
    uint64_t most_options = connection_limits(table_connection(table))->options_per_message;
    unsigned configured = table->peer->policy.prefix_reading;
    bool chosen = false, turns_on_esis = false;

    if (refresh->readings == 1U << READING_PREFIX)
        return;
    if (configured && bgp_refresh_read_as(refresh, configured - 1))
        refresh->readings = 1U << refresh->reading;

    struct bgp_refresh trial = *refresh;
    for (enum prefix_reading reading = 0; reading < READING_COUNT; reading++) {
        if (!bgp_refresh_read_as(&trial, reading) || trial.option_count > most_options)
            continue;
        struct finding finding = examine(&trial, table);
        if (finding.has_routes && chosen) {
            refresh->ambiguous = true;
            return;
        }
        if (finding.has_routes) {
            bgp_refresh_read_as(refresh, reading);
            turns_on_esis = finding.turns_on_esis;
            chosen = true;
        } else if (!chosen) {
            turns_on_esis |= finding.turns_on_esis;
        }
    }
    refresh->ambiguous = turns_on_esis;
}
