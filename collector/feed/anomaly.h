/* What a router did wrong or oddly. Always counted, and reported within a rate limit. */
#pragma once

#include "parsers/nlri/nlri.h"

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

extern const char *const anomaly_names[], *const limit_names[];

struct anomaly_allowance {
    int64_t renewed_at;
    uint64_t used, suppressed;
};

struct feed;
struct subject;

/* Whom an anomaly or an alert is about. All but `feed` may be NULL. */
struct about {
    struct feed *feed;
    struct subject *subject;
    const struct family *family;
};

/* Quotes the feed's message in hand. */
__attribute__((format(printf, 3, 4))) void anomaly(struct about about, enum anomaly_code code,
                                                   const char *format, ...);
/* `consequence` completes "the limit X was reached, so ...". */
void anomaly_limit(struct about about, enum limit limit, const char *consequence);
