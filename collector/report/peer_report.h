/* The events of a peer and of its tables, but for routes and windows. */
#pragma once

#include "collector/report/direction.h"
#include "collector/report/reporter.h"
#include "parsers/bmp/peer.h"

/* What is known of a peer's BGP session. */
struct session_report {
    const struct address *local_address;
    const struct bgp_open *sent, *received; /* or NULL */
    const char *table_name;                 /* or NULL */
    bool enhanced_refresh, filtered;
};

void session_report_write(const struct session_report *session, struct buffer *out);

void report_peer_up(struct event_source source, const struct session_report *session,
                    const struct bmp_peer_header *header, const struct bmp_peer_up *up,
                    enum view view, bool repeated);
void report_peer_seen(struct event_source source);
/* `down` is NULL where only the Peer Up of a new session shows that the old one ended. */
void report_peer_down(struct event_source source, const struct bmp_peer_down *down, uint64_t paths);
/* How a session ended, for as long as its peer is known. {0} is none. */
struct down_report {
    int64_t time_us;
    struct buffer members;
    char *summary; /* "the peer sent a NOTIFICATION: Cease, Administrative Shutdown" */
};

/* Replaces what it held. `down` may be NULL, as above. */
void down_report_note(struct down_report *report, const struct bmp_peer_down *down,
                      int64_t time_us);
/* As the member `last_down`. */
void down_report_write(const struct down_report *report, struct buffer *out);
void down_report_free(struct down_report *report);

void report_peer_lost(struct event_source source, uint64_t paths);

/* Returns NULL, or what is wrong with the report. */
const char *report_statistics(struct event_source source, const struct bmp_peer_header *header,
                              struct cursor body);
void report_notification(struct event_source source, enum direction sender,
                         const struct bgp_notification *notification);

/* `routes` is NULL for a family that is not kept. */
void report_end_of_rib(struct event_source source, enum view view, const uint64_t *routes);
void report_table_forgotten(struct event_source source, enum view view, uint64_t paths,
                            const char *reason);
