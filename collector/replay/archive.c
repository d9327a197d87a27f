/* Records that follow on from each other are one connection, so a table and an open window last
 * from one file into the next. MRT has no sequence number to show that records are missing, so the
 * timestamps must. Wherever they leave room for doubt, the connection ends and another begins: open
 * windows end as `feed_lost` and purge nothing, and no table stays exact. */
#include "collector/replay/archive.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/param.h>

#include "parsers/mrt/table_dump.h"
#include "support/log.h"
#include "support/memory.h"

/* Timestamps are in whole seconds, and not always in order. */
#define SLACK_US (5 * SECOND)
/* FRR starts a file at most once a minute, and the public collectors every 5 or 15. */
#define SHORTEST_FILE_US (60 * SECOND)
#define LONGEST_FILE_US (900 * SECOND)

struct archive {
    struct archive_host host;
    struct receiver *receiver; /* NULL between connections */
    int64_t clock_us;          /* which never runs backwards within a connection */
    int64_t routers_us;        /* when they last got the time */
    int64_t began_us, last_us; /* of the connection's first record, and its last */
    bool in_dump;              /* that was part of a table dump */
    uint32_t collector_id;     /* of the last dump, or 0 */

    /* The present file's: */
    const char *name;
    struct buffer unfinished;
    uint64_t records, offset;
};

struct archive *archive_new(struct archive_host host)
{
    return must_copy(&(struct archive){.host = host}, sizeof(struct archive));
}

static void finish_work(struct archive *archive)
{
    while (receiver_has_work(archive->receiver)) {
        receiver_step(archive->receiver);
        archive->host.proceed(archive->host.context);
    }
}

static void end_connection(struct archive *archive, const char *reason)
{
    if (!archive->receiver)
        return;
    receiver_close(archive->receiver, reason);
    finish_work(archive);
    receiver_free(archive->receiver);
    archive->receiver = NULL;
}

void archive_free(struct archive *archive)
{
    end_connection(archive, "the file ended");
    buffer_free(&archive->unfinished);
    free(archive);
}

static bool is_of_dump(const struct mrt_record *record)
{
    return record->type == MRT_TABLE_DUMP || record->type == MRT_TABLE_DUMP_V2;
}

/* A dump gives the whole table again, so the routes before it must become former. */
static bool starts_dump(const struct archive *archive, const struct mrt_record *record,
                        bool starts_file)
{
    if (record->type != MRT_TABLE_DUMP) /* which has no record to mark its start */
        return mrt_is_peer_index(record);
    return starts_file || !archive->in_dump ||
           llabs(record->time_us - archive->last_us) > LONGEST_FILE_US;
}

static bool leaves_gap(const struct archive *archive, const struct mrt_record *record,
                       bool starts_file)
{
    int64_t silence_us = record->time_us - archive->last_us;

    if (is_of_dump(record))
        return false;
    /* The file of updates that goes with a dump may have begun before it. */
    if (archive->in_dump)
        return silence_us > LONGEST_FILE_US ||
               record->time_us < archive->began_us - LONGEST_FILE_US;
    if (llabs(silence_us) <= SLACK_US)
        return false;
    if (silence_us < 0)
        return starts_file || silence_us <= -SHORTEST_FILE_US;
    if (starts_file &&
        (silence_us >= SHORTEST_FILE_US || receiver_progress(archive->receiver).open_windows))
        return true;
    return silence_us - SLACK_US > receiver_longest_silence(archive->receiver);
}

static void warn_of_gap(const struct archive *archive, const char *name, uint64_t offset,
                        const struct mrt_record *record)
{
    int64_t seconds = (record->time_us - archive->last_us) / SECOND;

    log_warning("%s: the record at offset %" PRIu64 " is %" PRId64 " s %s than the one before; "
                "records may be missing or out of order, so a new connection starts there",
                name, offset, seconds < 0 ? -seconds : seconds, seconds < 0 ? "earlier" : "later");
}

/* It is an index's first field, so the head of a file has it. */
static uint32_t collector_id_of(struct cursor index)
{
    cursor_skip(&index, MRT_HEADER_OCTETS);
    return cursor_u32(&index);
}

enum archive_sequel archive_judge_sequel(const struct archive *archive, const char *name,
                                         struct cursor head)
{
    struct mrt_record first;

    mrt_frame(head, &first);
    if (mrt_is_peer_index(&first) && archive->collector_id &&
        archive->collector_id == collector_id_of(head))
        return SEQUEL_NEXT_DUMP;
    if (!archive->receiver || starts_dump(archive, &first, true))
        return SEQUEL_UNRELATED;
    if (!leaves_gap(archive, &first, true))
        return SEQUEL_FOLLOWS_ON;
    warn_of_gap(archive, name, 0, &first);
    return SEQUEL_UNRELATED;
}

void archive_begin_file(struct archive *archive, const char *name)
{
    archive->name = name;
    archive->unfinished.length = archive->records = archive->offset = 0;
}

static void begin_connection(struct archive *archive, int64_t time_us)
{
    struct connection_origin origin = {.router = archive->host.router, .archived = true};

    archive->began_us = archive->clock_us = archive->routers_us = time_us;
    routers_advance(archive->host.routers, 0, time_us);
    archive->receiver =
        receiver_open(archive->host.routers, &origin, (struct moment){time_us, time_us});
}

static void advance_to(struct archive *archive, int64_t time_us)
{
    struct routers *routers = archive->host.routers;

    archive->clock_us = time_us;
    receiver_advance(archive->receiver, (struct moment){time_us, time_us}, true);
    finish_work(archive);
    if (time_us - archive->routers_us < SECOND)
        return;
    receiver_flush(archive->receiver);
    routers_advance(routers, time_us - archive->routers_us, time_us);
    archive->routers_us = time_us;
    while (routers_have_work(routers))
        routers_step(routers);
    finish_work(archive);
}

static void play_record(struct archive *archive, const struct mrt_record *record)
{
    if (starts_dump(archive, record, false)) {
        end_connection(archive, "a table dump began");
    } else if (archive->receiver && leaves_gap(archive, record, false)) {
        warn_of_gap(archive, archive->name, archive->offset, record);
        end_connection(archive, "the archive has a gap");
    }
    if (!archive->receiver)
        begin_connection(archive, record->time_us);
    /* A dump is of one moment. With pauses in it, its later routes would count as changes. */
    advance_to(archive, MAX(archive->clock_us, is_of_dump(record) ? 0 : record->time_us));
    receiver_take_mrt(archive->receiver, record);
    finish_work(archive);

    if (mrt_is_peer_index(record))
        archive->collector_id = collector_id_of(record->whole);
    archive->in_dump = is_of_dump(record);
    archive->last_us = record->time_us;
    archive->records++;
    archive->offset += record->length;
}

bool archive_take(struct archive *archive, struct cursor bytes, struct error *error)
{
    struct buffer *unfinished = &archive->unfinished;
    struct mrt_record record;
    enum mrt_framing framing;

    buffer_put(unfinished, bytes.data, bytes.length);
    bytes = cursor_of(unfinished->data, unfinished->length);
    while ((framing = mrt_frame(bytes, &record)) == MRT_WHOLE) {
        play_record(archive, &record);
        cursor_skip(&bytes, record.length);
    }
    if (bytes.length < unfinished->length)
        buffer_consume(unfinished, unfinished->length - bytes.length);
    if (archive->receiver)
        receiver_flush(archive->receiver);
    if (framing == MRT_BAD_TYPE)
        return error_set(error, "broken framing at offset %" PRIu64 ": MRT has no type %u",
                         archive->offset, record.type);
    return framing != MRT_TOO_LONG ||
           error_set(error,
                     "broken framing at offset %" PRIu64 ": an MRT record of %" PRIu64
                     " bytes is past the limit of %d",
                     archive->offset, record.length, MRT_MAX_OCTETS);
}

struct receiver_progress archive_progress(const struct archive *archive)
{
    return (struct receiver_progress){.messages = archive->records,
                                      .offset = archive->offset,
                                      .incomplete = archive->unfinished.length};
}

bool archive_is_in_dump(const struct archive *archive)
{
    return archive->in_dump;
}
