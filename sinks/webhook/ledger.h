/* What Slack or Alertmanager has been told, kept in `webhook.json` in the data directory.
 *
 * It has an entry for each firing alert. So after a restart none is announced again, and
 * Alertmanager goes on getting each under the labels that it first had.
 *
 * Alertmanager knows only firing and resolved. An alert that ends unseen therefore keeps its entry,
 * and goes on firing there while its router or peer is away, and for `unseen_hold` after. If a
 * restart ended it and the same fault is found again in that time, the new alert takes over the
 * entry, and nobody is paged twice. */
#pragma once

#include "sinks/webhook/formats.h"
#include "sinks/webhook/webhook.h"

struct ledger;

/* Touches nothing yet. In a replay it is not stored, and holds no alert that has ended. */
struct ledger *ledger_new(const struct webhook_options *options,
                          const struct sink_context *context);
/* Reads the file, at the first call only. */
void ledger_load(struct ledger *ledger);
/* Writes it, if anything has changed. A failure is logged, and costs at most a second page. */
void ledger_save(struct ledger *ledger);
void ledger_free(struct ledger *ledger);

/* Takes each event in order. False if it is not to be posted. `*first` gets a reference to the
 * event with the alert's labels, or NULL. */
bool ledger_note(struct ledger *ledger, json_t *event, json_t **first);
/* The endpoint has accepted the event, or has refused it for good. */
void ledger_note_posted(struct ledger *ledger, const json_t *event, bool accepted);
/* Ends the entries of firing alerts that are not in this JSON array of identifiers. */
void ledger_close_all_but(struct ledger *ledger, const char *open_alerts);
/* About once a second: ends the unseen entries whose time is up. */
void ledger_review(struct ledger *ledger);

/* For Alertmanager. How an event is to be posted. */
struct alertmanager_entry ledger_entry_for(const struct ledger *ledger, const json_t *first,
                                           const json_t *latest);
/* Has every entry renewed. */
void ledger_renew_all(struct ledger *ledger);
/* Appends some of the renewals that are due to an open JSON list. False if there are none. */
bool ledger_put_renewals(struct ledger *ledger, const struct message_source *source, size_t most,
                         struct buffer *out);
/* Those are done with. */
void ledger_note_renewed(struct ledger *ledger);
