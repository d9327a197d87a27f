/* What the operator can say about tracking, alerts and limits. */
#pragma once

#include "sinks/event/event.h"
#include "support/setting.h"

enum add_path_mode { ADD_PATH_AUTO, ADD_PATH_ALWAYS, ADD_PATH_NEVER };

/* What a rule can set for some routers or peers. */
struct peer_policy {
    int64_t stall_after_us, overdue_after_us, expire_after_us;
    double mass_purge_share;
    uint64_t mass_purge_minimum;
    uint64_t storm_refreshes;
    int64_t storm_period_us;
    int64_t survivor_check_after_us;
    int64_t alert_hold_us;
    bool infer_windows;
    double inferred_share;
    uint64_t inferred_minimum;
    int64_t inferred_gap_us;
    int64_t settle_after_us;
    double bulk_share, routes_lost_share;
    uint64_t bulk_minimum, bulk_routes, routes_lost_minimum, routes_lost_unreachable;
    unsigned add_path; /* enum add_path_mode, for Route Monitoring */
    uint64_t options_capability;
    unsigned prefix_reading; /* 0 lets the table decide; else 1 + enum prefix_reading */

    /* The first three may be SETTING_OFF, and the last SETTING_AUTO. */
    int64_t router_lost_after_us, feed_silent_after_us, peer_down_after_us;
    uint64_t feed_silent_peers, peer_flapping_downs;
    int64_t peer_flapping_period_us, peer_flapping_hold_us;

    char *peer_description, *peer_vrf; /* NULL, or borrowed from a rule */
};

/* Applies where every condition that it has holds. */
struct policy_rule {
    struct prefix router, peer; /* no address: any */
    char *router_name;          /* a shell pattern; NULL: any */
    uint64_t peer_asn;          /* 0: any */
    uint64_t peer_rd;
    bool has_peer_rd;
    uint64_t given; /* the policy_bit() of each key that the rule sets */
    struct peer_policy policy;
};

struct tracking_limits {
    uint64_t message_bytes, peers_per_router, paths_per_peer, paths, windows_per_peer;
    uint64_t tables_per_peer, paths_per_prefix, options_per_message, repeated_tlv_bytes;
    uint64_t anomalies_per_minute, gone_routers;
};

/* How routers are told apart, and how long what is gone is remembered. */
struct memory_options {
    bool by_name;
    int64_t remember_for_us, forget_after_us;
};

struct tracking_options {
    struct peer_policy policy;
    struct policy_rule *rules; /* later ones win */
    size_t rule_count;
    struct tracking_limits limits;
    struct memory_options memory;
};

/* These three are of struct peer_policy. Only a rule can give the last. */
extern const struct setting policy_settings[], outage_settings[], peer_name_settings[];
extern const struct setting tracking_limit_settings[]; /* of struct tracking_limits */
extern const struct setting memory_settings[];         /* of struct memory_options */

/* A bit of its own for each row of those three tables, and 0 for any other setting. */
uint64_t policy_bit(const struct setting *setting);
/* `peer` is NULL for the router itself, to which no rule with a condition on peers applies. */
struct peer_policy policy_for(const struct tracking_options *options,
                              const struct event_router *router, const struct event_peer *peer);
