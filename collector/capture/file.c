/* Replays a capture file, with the packets' timestamps as the clock. */
#include <inttypes.h>
#include <stdlib.h>

#include "collector/capture/capture.h"
#include "collector/capture/sniffer.h"
#include "collector/capture/source.h"
#include "support/list.h"
#include "support/log.h"
#include "support/memory.h"

/* Timers run every second of capture time. In a long silence the steps grow, by this fraction of
 * the silence so far, so that a jump of years costs a few thousand of them. */
enum { SILENCE_FRACTION = 256 };

struct file_feed {
    struct link link;
    struct receiver *receiver;
};

struct file_replay {
    const struct capture_replay *replay;
    const char *name;
    struct sniffer *sniffer;
    struct list feeds;
    struct receiver *unflushed;
    int64_t now_us, next_tick_us;
    int64_t routers_us; /* when they last got the time, or 0 */
    bool stopped;
};

bool capture_recognise(const uint8_t *bytes, size_t length)
{
    /* pcap with microseconds, with nanoseconds and as patched by old Linux; pcapng. */
    static const uint32_t magics[] = {0xa1b2c3d4, 0xa1b23c4d, 0xa1b2cd34, 0x0a0d0d0a};
    struct cursor start = cursor_of(bytes, length);
    uint32_t magic = cursor_u32(&start);

    for (size_t i = 0; i < COUNT_OF(magics); i++)
        if (magic == magics[i] || magic == __builtin_bswap32(magics[i]))
            return true;
    return false;
}

static struct moment moment_of(const struct file_replay *run)
{
    return (struct moment){run->now_us, run->now_us};
}

static void proceed(struct file_replay *run)
{
    if (!run->stopped && run->replay->proceed)
        run->stopped = !run->replay->proceed(run->replay->context);
}

/* Flushing at each change of receiver keeps the events in capture order. */
static void turn_to(struct file_replay *run, struct receiver *receiver)
{
    if (run->unflushed && run->unflushed != receiver)
        receiver_flush(run->unflushed);
    run->unflushed = receiver;
}

/* A purge can give millions of events, so the sinks get their say between steps. */
static void finish_work(struct file_replay *run, struct receiver *receiver)
{
    while (receiver_has_work(receiver)) {
        receiver_step(receiver);
        proceed(run);
    }
}

static void advance_receiver(struct file_replay *run, struct receiver *receiver)
{
    turn_to(run, receiver);
    receiver_advance(receiver, moment_of(run), true);
    finish_work(run, receiver);
}

static void advance_routers(struct file_replay *run)
{
    struct routers *routers = run->replay->routers;

    turn_to(run, NULL);
    routers_advance(routers, run->routers_us ? run->now_us - run->routers_us : 0, run->now_us);
    run->routers_us = run->now_us;
    while (routers_have_work(routers)) {
        routers_step(routers);
        proceed(run);
    }
}

static void *open_feed(void *context, const struct connection_origin *origin,
                       const struct tcp_end *far_end)
{
    struct file_replay *run = context;
    struct file_feed *feed = must_calloc(1, sizeof *feed);

    (void)far_end;
    advance_routers(run);
    feed->receiver = receiver_open(run->replay->routers, origin, moment_of(run));
    list_append(&run->feeds, &feed->link);
    return feed;
}

static void end_feed(struct file_replay *run, struct file_feed *feed, const char *reason)
{
    const char *failure = receiver_failure(feed->receiver);

    if (failure)
        log_warning("%s: the rest of a connection was left out: %s", run->name, failure);
    receiver_close(feed->receiver, failure ? failure : reason);
    finish_work(run, feed->receiver);
    turn_to(run, NULL);
    receiver_free(feed->receiver);
    list_remove(&run->feeds, &feed->link);
    free(feed);
}

static void give_input(void *context, void *handle, const struct feed_input *input)
{
    struct file_feed *feed = handle;

    advance_receiver(context, feed->receiver);
    if (input->type == FEED_END) {
        end_feed(context, feed, input->reason);
    } else {
        input_apply(feed->receiver, input);
        finish_work(context, feed->receiver);
    }
}

static void tick(struct file_replay *run, int64_t silence_us)
{
    int64_t step_us = silence_us / SILENCE_FRACTION;

    advance_routers(run);
    LIST_EACH (struct file_feed, feed, &run->feeds, link)
        advance_receiver(run, feed->receiver);
    run->next_tick_us = run->now_us + (step_us > SECOND ? step_us : SECOND);
}

static int64_t next_stop(const struct file_replay *run, int64_t target_us)
{
    int64_t stop_us = sniffer_deadline(run->sniffer);

    if (run->feeds.count && run->next_tick_us < stop_us)
        stop_us = run->next_tick_us;
    if (target_us < stop_us)
        stop_us = target_us;
    return stop_us > run->now_us ? stop_us : run->now_us;
}

/* Stops on the way wherever a timer or a hole may be due. The clock never goes back. */
static void advance_to(struct file_replay *run, int64_t target_us)
{
    int64_t start_us = run->now_us;

    do {
        run->now_us = next_stop(run, target_us);
        sniffer_advance(run->sniffer, run->now_us);
        if (run->now_us >= run->next_tick_us)
            tick(run, run->now_us - start_us);
    } while (run->now_us < target_us);
    if (run->next_tick_us > run->now_us + SECOND)
        run->next_tick_us = run->now_us + SECOND;
}

/* False if libpcap could not read on. */
static bool read_packets(struct file_replay *run, pcap_t *handle, enum link_type link)
{
    struct pcap_pkthdr *header;
    const uint8_t *bytes;
    int status = 0;

    while (!run->stopped && (status = pcap_next_ex(handle, &header, &bytes)) == 1) {
        advance_to(run, source_time(header));
        sniffer_receive(run->sniffer, link, cursor_of(bytes, header->caplen), header->len);
        proceed(run);
    }
    return status != PCAP_ERROR;
}

static bool check_totals(const char *name, const struct sniffer_totals *totals, struct error *error)
{
    if (totals->fragments)
        log_warning("%s: %" PRIu64 " packets are IP fragments, which are not put together", name,
                    totals->fragments);
    if (totals->connections)
        return true;
    if (!totals->packets)
        return error_set(error,
                         "%s: it has no packets, or none that --tap-filter takes; a filter sees a "
                         "tunnel's outer headers only",
                         name);
    return error_set(error, "%s: no BMP or BGP in its %" PRIu64 " packets%s", name, totals->packets,
                     totals->truncated
                         ? "; the snap length cut some, so capture whole packets (tcpdump -s 0)"
                         : "");
}

static bool replay_handle(struct file_replay *run, pcap_t *handle, enum link_type link,
                          struct error *error)
{
    run->sniffer =
        sniffer_new(run->replay->options, (struct feed_host){open_feed, give_input, run});

    bool whole = read_packets(run, handle, link);
    struct sniffer_totals totals =
        sniffer_free(run->sniffer, run->stopped ? "replay stopped" : "end of capture");
    if (!whole && !feof(pcap_file(handle)))
        return error_set(error, "%s: cannot read on after packet %" PRIu64 ": %s", run->name,
                         totals.packets, pcap_geterr(handle));
    if (!whole)
        log_warning("%s: the file is cut off after packet %" PRIu64, run->name, totals.packets);
    return run->stopped || check_totals(run->name, &totals, error);
}

bool capture_replay(const struct capture_replay *replay, FILE *file, const char *name,
                    struct error *error)
{
    struct file_replay run = {.replay = replay, .name = name};
    char reason[PCAP_ERRBUF_SIZE];
    pcap_t *handle = pcap_fopen_offline(file, reason);
    enum link_type link;

    if (!handle) {
        (void)fclose(file);
        return error_set(error, "%s: %s", name, reason);
    }
    bool replayed = source_prepare(handle, name, replay->options->filter, &link, error) &&
                    replay_handle(&run, handle, link, error);
    pcap_close(handle);
    return replayed;
}
