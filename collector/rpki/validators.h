/* Reads RPKI validators over RTR (RFC 8210), and publishes the ROAs of the first one that can be
 * trusted in collector/roas/current.h. Each validator has a thread, on which RTRlib runs. */
#pragma once

#include "support/buffer.h"
#include "support/counter.h"
#include "support/error.h"
#include "support/setting.h"

struct rpki_options {
    struct text_list validators;
    int64_t stale_after_us;
};

extern const struct setting rpki_settings[];

/* There is one set of validators in a process. The options outlive it. With no validator in them,
 * these do nothing. */
bool validators_start(const struct rpki_options *options, struct error *error);
void validators_stop(void);
/* Notices one that has fallen silent. Call it several times a second. */
void validators_tend(void);

/* These two are for any thread. The first writes the members of /api/v1/rpki. */
void validators_describe(struct buffer *out);
void validators_counters_visit(counter_visitor *visit, void *context);
