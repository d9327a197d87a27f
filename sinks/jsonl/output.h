/* Where JSON Lines go: a file, a FIFO, a device or standard output. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>
#include <sys/types.h>

#include "support/buffer.h"
#include "support/error.h"

struct output {
    int descriptor;  /* -1 while closed */
    bool regular;    /* a file, which can be synced */
    bool named;      /* a file that had a name when it was opened */
    bool may_block;  /* shared with other processes, so it cannot be made non-blocking */
    size_t reserved; /* bytes that can be written before more space is reserved */
    off_t uncached;  /* the file up to here was dropped from the kernel's cache */

    bool syncing;
    pthread_t sync_thread;
    atomic_bool sync_done;
    int sync_result;
};

/* The file has lost its last name, so nobody will read what is written. */
bool output_is_deleted(const struct output *output);

/* Each returns 0 or an errno. */

/* Appends; "-" is standard output. Cuts off a last line that a crash left torn. EILSEQ for a
 * file that holds something other than JSON Lines, which is left as it is. */
int output_open(struct output *output, const char *path);
/* Empties `bytes`, or on failure leaves what was not written. ECANCELED once `abandon` is set. */
int output_write(struct output *output, struct buffer *bytes, const atomic_bool *abandon);
/* Syncs on another thread, so that writing can go on. `sync_done` tells when finishing is quick. */
void output_start_sync(struct output *output);
int output_finish_sync(struct output *output);
void output_close(struct output *output);
