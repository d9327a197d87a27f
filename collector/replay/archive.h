/* Replays MRT: one file, or several that a router wrote one after another. */
#pragma once

#include "collector/receiver/receiver.h"

struct archive_host {
    struct routers *routers;
    struct address router;
    /* Asked between steps of long work, so that the sinks can keep up. */
    bool (*proceed)(void *context);
    void *context;
};

struct archive;

struct archive *archive_new(struct archive_host host);
/* Ends its connection. */
void archive_free(struct archive *archive);

enum archive_sequel {
    SEQUEL_FOLLOWS_ON, /* its records go on where the last file's ended */
    SEQUEL_NEXT_DUMP,  /* it is another table dump of the same router */
    SEQUEL_UNRELATED,
};

/* What the file that starts with `head` is to this archive. It warns if that leaves a gap. */
enum archive_sequel archive_judge_sequel(const struct archive *archive, const char *name,
                                         struct cursor head);

/* `name` is for warnings, and lasts until the file's end. */
void archive_begin_file(struct archive *archive, const char *name);
/* Takes the file's next bytes, cut anywhere. False if they are out of step; give it no more. */
bool archive_take(struct archive *archive, struct cursor bytes, struct error *error);
/* Tells how far the file went. `incomplete` is 0 unless it ends inside a record. */
struct receiver_progress archive_progress(const struct archive *archive);
/* What the last file ended in cannot matter to the next: a table dump is never taken for whole. */
bool archive_is_in_dump(const struct archive *archive);
