/* The closed sets of words that events and metrics use, each as an enum and its names. */
#pragma once

#define ANOMALIES(X)                                    \
    X(BROKEN_FRAMING, "broken_framing")                 \
    X(MALFORMED_BMP, "malformed_bmp")                   \
    X(UNKNOWN_MESSAGE, "unknown_message")               \
    X(MALFORMED_BGP, "malformed_bgp")                   \
    X(MALFORMED_NLRI, "malformed_nlri")                 \
    X(MALFORMED_ATTRIBUTE, "malformed_attribute")       \
    X(MISSING_ATTRIBUTE, "missing_attribute")           \
    X(AS_WIDTH_MISMATCH, "as_width_mismatch")           \
    X(ADD_PATH_MISMATCH, "add_path_mismatch")           \
    X(MISSING_PEER_UP, "missing_peer_up")               \
    X(PEER_COLLISION, "peer_collision")                 \
    X(ERRORED_PDU, "errored_pdu")                       \
    X(MESSAGES_LOST, "messages_lost")                   \
    X(LIMIT_EXCEEDED, "limit_exceeded")                 \
    X(MALFORMED_REFRESH, "malformed_refresh")           \
    X(UNKNOWN_SUBTYPE, "unknown_subtype")               \
    X(UNKNOWN_OPTION, "unknown_option")                 \
    X(NOT_NEGOTIATED, "not_negotiated")                 \
    X(MIXED_SUBTYPES, "mixed_subtypes")                 \
    X(INVALID_ID, "invalid_id")                         \
    X(ID_NOT_INCREASING, "id_not_increasing")           \
    X(ID_REUSED, "id_reused")                           \
    X(UNKNOWN_BORR_ID, "unknown_borr_id")               \
    X(BORR_OUT_OF_ORDER, "borr_out_of_order")           \
    X(BORR_BEFORE_END_OF_RIB, "borr_before_end_of_rib") \
    X(EORR_WITHOUT_BORR, "eorr_without_borr")           \
    X(OPTIONS_MISMATCH, "options_mismatch")             \
    X(CLEAR_FLAG_ON_MARKER, "clear_flag_on_marker")     \
    X(PARTIAL_SPONTANEOUS, "partial_spontaneous")

#define AS_ANOMALY(id, name) ANOMALY_##id,
enum anomaly_code { ANOMALIES(AS_ANOMALY) ANOMALY_COUNT };

#define LIMITS(X)                                 \
    X(MESSAGE_BYTES, "message_bytes")             \
    X(PEERS_PER_ROUTER, "peers_per_router")       \
    X(GONE_ROUTERS, "gone_routers")               \
    X(TABLES_PER_PEER, "tables_per_peer")         \
    X(PATHS_PER_PREFIX, "paths_per_prefix")       \
    X(PATHS_PER_PEER, "paths_per_peer")           \
    X(PATHS, "paths")                             \
    X(WINDOWS_PER_PEER, "windows_per_peer")       \
    X(OPTIONS_PER_MESSAGE, "options_per_message") \
    X(REPEATED_TLV_BYTES, "repeated_tlv_bytes")   \
    X(ANOMALIES_PER_MINUTE, "anomalies_per_minute")

#define AS_LIMIT(id, name) LIMIT_##id,
enum limit { LIMITS(AS_LIMIT) LIMIT_COUNT };

#define ALERTS(X)                                     \
    X(STALLED_EORR, "stalled_eorr")                   \
    X(UNANSWERED_REQUEST, "unanswered_request")       \
    X(STALLED_END_OF_RIB, "stalled_end_of_rib")       \
    X(MASS_PURGE, "mass_purge")                       \
    X(REFRESH_STORM, "refresh_storm")                 \
    X(ROUTES_SURVIVED_PURGE, "routes_survived_purge") \
    X(ROUTES_LOST, "routes_lost")                     \
    X(PATH_LIMIT, "path_limit")                       \
    X(ROUTER_LOST, "router_lost")                     \
    X(FEED_SILENT, "feed_silent")                     \
    X(PEER_FLAPPING, "peer_flapping")                 \
    X(PEER_DOWN, "peer_down")

/* The collector raises these about itself. */
#define OWN_ALERT_NAMES "sink_backlog", "sink_gone", "outbox_full"

#define AS_ALERT(id, name) ALERT_##id,
enum alert_name { ALERTS(AS_ALERT) ALERT_COUNT };

#define WINDOW_KINDS(X)     \
    X(ENHANCED, "enhanced") \
    X(OPTIONS, "options")   \
    X(INITIAL, "initial")   \
    X(INFERRED, "inferred") \
    X(BULK_CHANGE, "bulk_change")

#define AS_WINDOW_KIND(id, name) WINDOW_##id,
enum window_kind { WINDOW_KINDS(AS_WINDOW_KIND) WINDOW_KIND_COUNT };

#define OUTCOMES(X)             \
    X(COMPLETED, "completed")   \
    X(SUPERSEDED, "superseded") \
    X(CLEARED, "cleared")       \
    X(INVALID, "invalid")       \
    X(EXPIRED, "expired")       \
    X(PEER_DOWN, "peer_down")   \
    X(FEED_LOST, "feed_lost")   \
    X(UNMARKED, "unmarked")

#define AS_OUTCOME(id, name) OUTCOME_##id,
enum outcome { OUTCOMES(AS_OUTCOME) OUTCOME_COUNT };

#define ACCURACIES(X)             \
    X(EXACT, "exact")             \
    X(PARTIAL, "partial")         \
    X(TIMING_ONLY, "timing_only") \
    X(ESTIMATED, "estimated")

#define AS_ACCURACY(id, name) ACCURACY_##id,
enum accuracy { ACCURACIES(AS_ACCURACY) };

/* Each ends with NULL. */
extern const char *const anomaly_names[], *const limit_names[], *const alert_names[];
extern const char *const peer_type_names[]; /* by enum bmp_peer_type */
extern const char *const window_kind_names[], *const outcome_names[], *const accuracy_names[];
