#include "collector/model/options.h"

#include <fnmatch.h>

#include "parsers/bgp/refresh.h"
#include "support/clock.h"
#include "support/memory.h"

#define YEAR (365.0 * 86400 * SECOND)

#define POLICY(member) .offset = offsetof(struct peer_policy, member)
#define TIMER(member) \
    .type = SETTING_DURATION, POLICY(member), .minimum = (double)MILLISECOND, .maximum = YEAR
#define LIMIT(member)                                                                           \
    .key = #member, .type = SETTING_NUMBER, .offset = offsetof(struct tracking_limits, member), \
    .minimum = 1

static const char *const add_path_modes[] = {"auto", "always", "never", NULL};
static const char *const prefix_readings[] = {"auto", PREFIX_READINGS(AS_READING_NAME) NULL};

const struct setting policy_settings[] = {
    {"stall_after", "stall-after", TIMER(stall_after_us), .preset = "60",
     .help = "Alert when a window has made no progress, or a refresh request has had no answer, "
             "for this long."},
    {"overdue_after", "overdue-after", TIMER(overdue_after_us), .preset = "300",
     .help = "Alert when a window has been open this long."},
    {"expire_after", "expire-after", TIMER(expire_after_us), .preset = "3600",
     .help = "End a window as expired if its EoRR has not come this long after the family's last "
             "BoRR."},
    {"mass_purge_share", NULL, SETTING_SHARE, POLICY(mass_purge_share), "0.2",
     .help = "Alert when a refresh purges more than this share of a table."},
    {"mass_purge_minimum", NULL, SETTING_NUMBER, POLICY(mass_purge_minimum), "10",
     .help = "A purge of fewer routes than this never raises mass_purge."},
    {"storm_refreshes", NULL, SETTING_NUMBER, POLICY(storm_refreshes), "10",
     .help = "Alert when one peer and family have more refreshes than this within storm_period.",
     .minimum = 1, .maximum = 100000},
    {"storm_period", NULL, TIMER(storm_period_us), .preset = "60",
     .help = "The time over which storm_refreshes are counted."},
    {"survivor_check_after", NULL, TIMER(survivor_check_after_us), .preset = "30",
     .help =
         "This long after a purge, check that the purged prefixes have left the post-policy view."},
    {"alert_hold", NULL, TIMER(alert_hold_us), .preset = "300",
     .help = "How long a mass_purge or routes_lost alert stays firing."},
    {"infer_windows", NULL, SETTING_BOOL, POLICY(infer_windows), "true",
     .help = "On a router without Route Mirroring, take a burst of repeated routes for a refresh."},
    {"inferred_share", NULL, SETTING_SHARE, POLICY(inferred_share), "0.6",
     .help = "A burst counts as a refresh once it has repeated this share of a table unchanged."},
    {"inferred_minimum", NULL, SETTING_NUMBER, POLICY(inferred_minimum), "8",
     .help = "Infer no refresh on a table that has fewer paths than this.", .minimum = 1},
    {"inferred_gap", NULL, TIMER(inferred_gap_us), .preset = "5",
     .help = "A pause of this length ends a burst of repeated routes."},
    {"settle_after", "settle-after", TIMER(settle_after_us), .preset = "5",
     .help = "Work out a window's effect once the view has had only its usual trickle of updates "
             "for this long."},
    {"bulk_share", NULL, SETTING_SHARE, POLICY(bulk_share), "0.2",
     .help = "Report a bulk change when this share of a table changes or is withdrawn within ten "
             "seconds."},
    {"bulk_routes", NULL, SETTING_NUMBER, POLICY(bulk_routes), "50000",
     .help = "Also report a bulk change when this many routes change or are withdrawn within ten "
             "seconds, whatever their share.",
     .minimum = 1},
    {"bulk_minimum", NULL, SETTING_NUMBER, POLICY(bulk_minimum), "10",
     .help = "Never report a bulk change for fewer routes than this.", .minimum = 1},
    {"routes_lost_share", NULL, SETTING_SHARE, POLICY(routes_lost_share), "0.2",
     .help = "Alert when a window removes more than this share of a peer's accepted routes."},
    {"routes_lost_minimum", NULL, SETTING_NUMBER, POLICY(routes_lost_minimum), "10",
     .help = "A loss of fewer routes than this never raises routes_lost.", .minimum = 1},
    {"routes_lost_unreachable", NULL, SETTING_NUMBER, POLICY(routes_lost_unreachable), "1000",
     .help =
         "Also alert when a window leaves this many prefixes unreachable, whatever their share.",
     .minimum = 1},
    {"add_path", "add-path", SETTING_CHOICE, POLICY(add_path), "auto",
     .help = "Whether Route Monitoring carries ADD-PATH identifiers.", .choices = add_path_modes},
    {"options_capability", "options-capability", SETTING_NUMBER, POLICY(options_capability), "74",
     .help = "The capability code that stands for route refresh options.", .minimum = 1,
     .maximum = 255},
    {"prefix_reading", NULL, SETTING_CHOICE, POLICY(prefix_reading), "auto",
     .help = "How to read a refresh's NLRI Prefix option.", .choices = prefix_readings},
    {0},
};

#define HOLD(member) .type = SETTING_DURATION, POLICY(member), .maximum = YEAR, .may_be_off = true

const struct setting outage_settings[] = {
    {"router_lost_after", "router-lost-after", HOLD(router_lost_after_us), .preset = "2m",
     .help = "Alert when a router has had no connection for this long. Use off for no such alert."},
    {"feed_silent_after", "feed-silent-after", HOLD(feed_silent_after_us), .preset = "60",
     .help = "Alert when a router has sent nothing for this long, and has also missed three rounds "
             "of statistics. Use off for no such alert."},
    {"feed_silent_peers", NULL, SETTING_NUMBER, POLICY(feed_silent_peers), "20",
     .help = "When this many peers of a silent router stall, raise one feed_silent in place of an "
             "alert for each.",
     .minimum = 2},
    {"peer_down_after", "peer-down-after", HOLD(peer_down_after_us), .preset = "off",
     .help = "Alert when a peer has been down for this long. Use off for no such alert."},
    {"peer_flapping_downs", NULL, SETTING_NUMBER, POLICY(peer_flapping_downs), "5",
     .help =
         "Alert when a peer goes down this many times within peer_flapping_period. 0 means never.",
     .maximum = 1000},
    {"peer_flapping_period", NULL, TIMER(peer_flapping_period_us), .preset = "10m",
     .help = "The time over which peer_flapping_downs are counted."},
    {"peer_flapping_hold", NULL, TIMER(peer_flapping_hold_us), .preset = "auto",
     .help = "How long peer_flapping goes on firing after the last flap. With auto, that is "
             "peer_flapping_period."},
    {0},
};

static bool check_name(const char *text, struct error *error)
{
    return strlen(text) < ROUTER_NAME_SIZE ||
           error_set(error, "a name has at most %d bytes", ROUTER_NAME_SIZE - 1);
}

const struct setting peer_name_settings[] = {
    {"peer_description", NULL, SETTING_TEXT, POLICY(peer_description), .check = check_name,
     .help = "The peer's description, in place of the one that its router sends."},
    {"peer_vrf", NULL, SETTING_TEXT, POLICY(peer_vrf), .check = check_name,
     .help = "The name of the peer's VRF, in place of the one that its router sends."},
    {0},
};

const struct setting tracking_limit_settings[] = {
    {"message_bytes", NULL, SETTING_BYTES, offsetof(struct tracking_limits, message_bytes), "1M",
     .help = "The longest BMP message. A longer one closes its connection.", .minimum = 4096,
     .maximum = 1 << 26},
    {LIMIT(peers_per_router), .preset = "20000",
     .help = "The most peers on one connection. Messages about further peers are dropped."},
    {LIMIT(gone_routers), .preset = "10000",
     .help = "The most gone routers that each worker remembers. Beyond that, it forgets the one "
             "that has been gone longest."},
    {LIMIT(tables_per_peer), .preset = "512",
     .help = "The most tables of one peer. Routes of further families and views are dropped."},
    {LIMIT(paths_per_prefix), .preset = "4096",
     .help =
         "The most paths of one prefix in one table. Further paths give events but are not kept."},
    {LIMIT(paths_per_peer), .preset = "50000000",
     .help =
         "The most paths in all tables of one peer. Further paths give events but are not kept.",
     .maximum = 4e9},
    {LIMIT(paths), .preset = "500000000",
     .help = "The most paths in the whole collector. Further paths give events but are not kept."},
    {LIMIT(windows_per_peer), .preset = "8192",
     .help = "The most open windows of one peer, and the most unanswered requests in one family. A "
             "further BoRR opens no window."},
    {LIMIT(options_per_message), .preset = "1024",
     .help = "The most options in one ROUTE-REFRESH. A message that has more is ignored."},
    {"repeated_tlv_bytes", NULL, SETTING_BYTES,
     offsetof(struct tracking_limits, repeated_tlv_bytes), "8M",
     .help = "The most bytes of TLVs and attributes that are copied into the route events of one "
             "UPDATE. Its further events lack their TLVs and their change.",
     .minimum = 4096, .maximum = 1 << 26},
    {LIMIT(anomalies_per_minute), .preset = "100",
     .help = "The most anomalies of one code to report for one connection in a minute. Further "
             "ones are only counted."},
    {0},
};

#define MEMORY(member) offsetof(struct memory_options, member)

const struct setting memory_settings[] = {
    {"match_by_name", "match-by-name", SETTING_BOOL, MEMORY(by_name), "false",
     .help = "Know a router by its sysName alone, whatever address it comes from."},
    {"remember_for", "remember-for", SETTING_DURATION, MEMORY(remember_for_us), "1h",
     .help = "How long to remember the routes of a peer that is down or lost. 0 keeps none.",
     .maximum = YEAR},
    {"forget_after", "forget-after", SETTING_DURATION, MEMORY(forget_after_us), "7d",
     .help = "Forget a router that has been gone, or a peer that has been down, for this long.",
     .maximum = YEAR},
    {0},
};

static bool is_within(const struct prefix *condition, const struct address *address)
{
    return !condition->address.length || prefix_contains(condition, address);
}

static size_t size_of(enum setting_type type)
{
    if (type == SETTING_TEXT)
        return sizeof(char *);
    return type == SETTING_BOOL ? sizeof(bool) : type == SETTING_CHOICE ? sizeof(unsigned) : 8;
}

/* The rows of the three tables, counted through. NULL after the last. */
static const struct setting *policy_row(size_t number)
{
    static const struct {
        const struct setting *rows;
        size_t count;
    } tables[] = {{policy_settings, COUNT_OF(policy_settings) - 1},
                  {outage_settings, COUNT_OF(outage_settings) - 1},
                  {peer_name_settings, COUNT_OF(peer_name_settings) - 1}};

    for (size_t i = 0; i < COUNT_OF(tables); number -= tables[i++].count)
        if (number < tables[i].count)
            return &tables[i].rows[number];
    return NULL;
}

uint64_t policy_bit(const struct setting *setting)
{
    for (size_t row = 0; policy_row(row); row++)
        if (policy_row(row) == setting)
            return UINT64_C(1) << row;
    return 0;
}

static void apply(const struct policy_rule *rule, struct peer_policy *policy)
{
    const struct setting *setting;

    for (size_t row = 0; (setting = policy_row(row)); row++)
        if (rule->given >> row & 1)
            memcpy((char *)policy + setting->offset, (const char *)&rule->policy + setting->offset,
                   size_of(setting->type));
}

static bool fits_router(const struct policy_rule *rule, const struct event_router *router)
{
    return is_within(&rule->router, &router->address) &&
           (!rule->router_name || fnmatch(rule->router_name, router->name, 0) == 0);
}

static bool fits_peer(const struct policy_rule *rule, const struct event_peer *peer)
{
    if (!peer)
        return !rule->peer.address.length && !rule->peer_asn && !rule->has_peer_rd;
    return is_within(&rule->peer, &peer->address) &&
           (!rule->peer_asn || rule->peer_asn == peer->asn) &&
           (!rule->has_peer_rd || rule->peer_rd == peer->rd);
}

struct peer_policy policy_for(const struct tracking_options *options,
                              const struct event_router *router, const struct event_peer *peer)
{
    struct peer_policy policy = options->policy;

    for (size_t i = 0; i < options->rule_count; i++)
        if (fits_peer(&options->rules[i], peer) && fits_router(&options->rules[i], router))
            apply(&options->rules[i], &policy);
    return policy;
}
