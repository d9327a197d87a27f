/* What the operator can say about tracking, alerts and limits. */
#pragma once

#include "parsers/address.h"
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
};

/* Applies where every condition that it has holds. */
struct policy_rule {
    struct prefix router, peer; /* no address: any */
    char *router_name;          /* a shell pattern; NULL: any */
    uint64_t peer_asn;          /* 0: any */
    uint64_t given;             /* a bit per row of policy_settings that the rule sets */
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

extern const struct setting policy_settings[];         /* of struct peer_policy */
extern const struct setting tracking_limit_settings[]; /* of struct tracking_limits */
extern const struct setting memory_settings[];         /* of struct memory_options */

struct peer_policy policy_for(const struct tracking_options *options, const struct address *router,
                              const char *router_name, const struct address *peer, uint32_t asn);
