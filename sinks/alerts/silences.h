/* The collector's silences, kept in `silences.json` in the data directory. For any thread.
 *
 * Whoever owns an alert asks here before it gives an event, and marks the event `silenced` if
 * nobody is to be told of it. Every sink records such an event but the webhook. When the silence is
 * over and the alert still fires, its owner gives the `firing` event again, without the mark. */
#pragma once

#include "sinks/alerts/silence.h"
#include "support/buffer.h"

enum { MAX_SILENCES = 1000 };

struct silences;

/* Touches nothing yet. */
struct silences *silences_new(const char *data_dir);
/* Reads the file, at the first call only. A damaged one is moved aside, with a line in the log.
 * False if it is from a newer release. */
bool silences_load(struct silences *silences, struct error *error);
void silences_free(struct silences *silences);

/* Changes whenever an alert may have become silenced, or ceased to be. `silences` may be NULL. */
uint64_t silences_epoch(struct silences *silences);

enum silence_result { SILENCE_DONE, SILENCE_UNKNOWN, SILENCE_TOO_MANY, SILENCE_NOT_STORED };

/* These three append the silence to `out` as JSON. A change is on disk before it takes effect;
 * `error` says why it could not be stored. The first takes over the silence's `members`. */
enum silence_result silences_add(struct silences *silences, struct silence silence,
                                 struct buffer *out, struct error *error);
enum silence_result silences_end(struct silences *silences, uint64_t id, struct buffer *out,
                                 struct error *error);
enum silence_result silences_get(struct silences *silences, uint64_t id, struct buffer *out);
/* Appends those that have not ended to an open JSON list, soonest end first, and returns how many.
 * `out` may be NULL. */
size_t silences_list(struct silences *silences, struct buffer *out);

/* How one firing alert stands to the silences. {0} is one that nobody has been told of. */
struct muting {
    uint64_t silence; /* the one that covered it at the last look, or 0 */
    bool told;        /* it has had a `firing` event without the mark */
};

/* Looks again. True if that event is now due. `silences` may be NULL. */
bool muting_review(struct muting *muting, struct silences *silences, struct alert_subject alert);
/* Adds `silenced` and `silence_id` where they apply. An end is marked only if nobody was told. */
void muting_write(const struct muting *muting, bool firing, struct buffer *out);
