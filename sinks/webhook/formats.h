/* The bodies that the webhook sends. Each function appends to `out`. */
#pragma once

#include "sinks/event/phrases.h"
#include "support/buffer.h"

struct message_source {
    const char *collector;
    const char *dashboard_url; /* NULL for no links */
};

/* The event as it is stored, with `collector` and `url` added, and for an effect a `summary`.
 * `event` is `json`, parsed. */
void format_json(const struct message_source *source, struct cursor json, const json_t *event,
                 struct buffer *out);
void format_slack(const struct message_source *source, const json_t *event, struct buffer *out);
/* One message for a list of two or more alerts that have the same name and status. */
void format_slack_group(const struct message_source *source, const json_t *alerts,
                        struct buffer *out);

struct alertmanager_entry {
    const json_t *first;  /* gives the labels, which are the alert's identity and must not change */
    const json_t *latest; /* gives the rest */
    int64_t now_us;
    int64_t lease_us; /* how long a firing alert lasts unless it is repeated */
    bool is_held;     /* it has ended unseen, and is to count as firing all the same */
};

/* One element of the list that POST /api/v2/alerts takes. */
void format_alertmanager(const struct message_source *source,
                         const struct alertmanager_entry *entry, struct buffer *out);
