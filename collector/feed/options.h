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
    unsigned add_path; /* enum add_path_mode, for Route Monitoring */
    uint64_t options_capability;
};

/* Applies where every condition that it has holds. */
struct policy_rule {
    struct prefix router, peer; /* no address: any */
    char *router_name;          /* a shell pattern; NULL: any */
    uint64_t peer_asn;          /* 0: any */
    uint64_t given;             /* a bit per row of policy_settings that the rule sets */
    struct peer_policy policy;
};

struct session_limits {
    uint64_t message_bytes, peers_per_router, paths_per_peer, paths, windows_per_peer;
    uint64_t tables_per_peer, paths_per_prefix, options_per_message, repeated_tlv_bytes;
    uint64_t anomalies_per_minute;
};

struct session_options {
    struct peer_policy policy;
    struct policy_rule *rules; /* later ones win */
    size_t rule_count;
    struct session_limits limits;
};

extern const struct setting policy_settings[];        /* of struct peer_policy */
extern const struct setting session_limit_settings[]; /* of struct session_limits */

struct peer_policy policy_for(const struct session_options *options, const struct address *router,
                              const char *router_name, const struct address *peer, uint32_t asn);
