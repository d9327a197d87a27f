#include "collector/http/csv_columns.h"

#include <stddef.h>

#define ROUTER "router", "router_name"
#define PEER ROUTER, "peer", "peer_asn", "peer_rd"
#define NAMES "peer_description", "peer_vrf"
#define FAMILY "afi", "safi"

// clang-format off
#define ROUTE "prefix", "path_id", "rd", "route_type", "labels", "nlri", PEER, FAMILY, "view"
#define ATTRIBUTES(of) \
    of "next_hop", of "as_path", of "origin", of "med", of "local_pref", of "communities", \
    of "large_communities", of "extended_communities"

const char *const window_columns[] = {
    "window_id", "state", PEER, FAMILY, "source", "kind", "direction", "view", "refresh_id", "scope",
    "accuracy", "outcome", "stalled", "requested_at", "started_at", "ended_at", "latency_us",
    "duration_us", "routes_before", "refreshed", "changed", "withdrawn", "stale", "added", "purged",
    "resent_share", "cause", "effect_view", "effect_accuracy", "paths_before", "paths_after",
    "effect_added", "effect_removed", "effect_changed", "unreachable", NAMES, NULL};
const char *const duration_columns[] = {
    "kind", "count", "min_us", "p50_us", "p90_us", "p99_us", "max_us", NULL};
const char *const alert_columns[] = {
    "alert_id", "state", "name", "severity", "reason", PEER, FAMILY, "window_id", "fired_at",
    "resolved_at", "resolution", "routes_before", "stale", "count", "sink", "summary",
    "unreachable", NAMES, "silenced", "silence_id", NULL};
const char *const anomaly_columns[] = {
    "id", "time", PEER, FAMILY, "code", "message", "suppressed", "hex", NAMES, NULL};
const char *const router_columns[] = {
    "connection_id", ROUTER, "router_port", "source", "description", "since", "mirroring", "peers",
    "peers_up", "paths", "open_windows", "messages", "bytes", "anomalies", "router_id", "state",
    "last_message_at", "reason", "connected_at", "former_paths", "received", "accepted",
    "mirroring_known", NULL};
const char *const peer_columns[] = {
    "peer_id", PEER, "peer_type", "source", "state", "since", "local_address", "local_asn",
    "table_name", "enhanced_refresh", "paths", "open_windows", "router_id", "former_paths",
    "graceful_restart", NAMES, "received", "accepted", "flaps", NULL};
const char *const route_columns[] = {ROUTE, ATTRIBUTES(""), "rpki", NULL};
const char *const change_columns[] = {
    ROUTE, ATTRIBUTES(""), "change", "unreachable", "origin_asn", ATTRIBUTES("previous."), "rpki",
    NULL};
const char *const history_columns[] = {
    "time", "change", "action", ROUTE, ATTRIBUTES(""), ATTRIBUTES("previous."), "window_id", "id",
    NULL};
const char *const diff_columns[] = {"change", ROUTE, ATTRIBUTES(""), ATTRIBUTES("previous."), NULL};
const char *const prefix_churn_columns[] = {
    "prefix", "rd", "changes", "added", "changed", "removed", "peers", "last_at", NULL};
const char *const peer_churn_columns[] = {
    PEER, "peer_vrf", "peer_description", "changes", "added", "changed", "removed", "prefixes", "last_at", "router_id", NULL};
const char *const group_columns[] = {
    "key", "count", "origin_asn", "unreachable", "differences", NULL};
const char *const sink_columns[] = {
    "name", "connected", "delivered_events", "backlog_events", "backlog_bytes", "backlog_age_us",
    "failures", "set_aside", "last_error", "losses", NULL};
// clang-format on
