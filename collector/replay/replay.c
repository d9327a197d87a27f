#include "collector/replay/replay.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <signal.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "collector/config/config.h"
#include "collector/connections/record_name.h"
#include "collector/replay/archive.h"
#include "collector/replay/progress.h"
#include "collector/replay/report.h"
#include "collector/replay/sniff.h"
#include "collector/replay/source.h"
#include "collector/store/store.h"
#include "support/log.h"

/* A pager may sit on its pipe for as long as it likes. */
#define READER_PATIENCE_US (SECOND * 86400 * 365)

enum { ROOM_POLL_US = 500 };

struct replay {
    const struct config *config;
    struct delivery *delivery; /* NULL if nothing is stored or sent */
    struct routers *routers;   /* which last from file to file, or NULL */
    int64_t patience_us;
    bool reporting, reported, stopped, sink_stuck;
    struct archive *archive; /* MRT that the next file may go on with, or NULL */
    struct report *report;   /* of the present file, or of that archive */

    /* The present file's: */
    const char *name;
    struct source *source;
    struct progress progress;
};

static atomic_bool interrupted;

static void on_signal(int number)
{
    (void)number;
    interrupted = true;
}

/* The first signal ends the input and lets the sinks finish; a second one ends the process. */
static void catch_signals(void)
{
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART | SA_RESETHAND};

    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
}

static bool streams_events(const struct delivery_options *options)
{
    return options->jsonl.path && strcmp(options->jsonl.path, "-") == 0;
}

/* Standard output is all there is to do, and its reader has gone, as `head` does. */
static bool reader_left(const struct replay *replay)
{
    const struct delivery_options *options = &replay->config->delivery;
    struct pollfd output = {.fd = STDOUT_FILENO};

    return (replay->reporting || streams_events(options)) && !delivery_has_remote_sink(options) &&
           !options->data_dir && poll(&output, 1, 0) == 1 && output.revents & (POLLERR | POLLHUP);
}

static int64_t last_progress_us(struct delivery *delivery)
{
    struct delivery_status status;
    int64_t latest_us = 0;

    delivery_status(delivery, &status);
    for (size_t i = 0; i < status.sink_count; i++)
        latest_us = MAX(latest_us, status.sinks[i].progress_us);
    return latest_us;
}

static bool must_stop(const struct replay *replay)
{
    return interrupted ||
           (replay->delivery && delivery_failed(replay->delivery, &(struct error){0}));
}

static void wait_for_room(struct replay *replay)
{
    int64_t since_us = 0;

    while (!delivery_has_room(replay->delivery) && !must_stop(replay) && !replay->sink_stuck) {
        since_us = since_us ? MAX(since_us, last_progress_us(replay->delivery)) : monotonic_us();
        replay->sink_stuck = monotonic_us() - since_us > replay->patience_us;
        usleep(ROOM_POLL_US);
    }
}

/* Between any two pieces of input. False ends the replay. */
static bool proceed(void *context)
{
    struct replay *replay = context;

    if (replay->source) {
        struct source_state state = source_state(replay->source);
        progress_show(&replay->progress, state.position, state.size);
    }
    if (replay->delivery)
        wait_for_room(replay);
    replay->stopped |= replay->sink_stuck || must_stop(replay);
    return !replay->stopped;
}

static void take_batch(void *context, const uint8_t *batch, size_t length)
{
    struct replay *replay = context;

    if (replay->delivery) {
        struct batch_output output = delivery_output(replay->delivery);
        output.take(output.context, batch, length);
    }
    if (!replay->report)
        return;
    report_take(replay->report, batch, length);
    if (report_is_long(replay->report)) {
        progress_hide(&replay->progress);
        report_print_rows(replay->report);
    }
}

static struct routers *routers_of(struct replay *replay)
{
    struct batch_output output = {take_batch, .context = replay};

    if (replay->delivery) /* Notes are for the saved tables, which a replay does not write. */
        output.private_types =
            delivery_output(replay->delivery).private_types & ~(1U << EVENT_NOTE);
    if (!replay->routers)
        replay->routers =
            routers_new(&replay->config->tracking, (struct routers_host){.output = output});
    return replay->routers;
}

static void forget_routers(struct replay *replay)
{
    if (replay->routers)
        routers_free(replay->routers);
    replay->routers = NULL;
}

static struct endpoint router_of_file(const struct replay *replay)
{
    struct endpoint router = {.address = address_from_u32(0)};

    record_name_parse(replay->name, &router);
    if (replay->config->replay.router)
        address_parse(replay->config->replay.router, &router.address);
    return router;
}

/* Files that give no address may be of different routers that merely have the same name. */
static void forget_routers_unless_named(struct replay *replay, const struct address *router)
{
    if (address_is_wildcard(router) && !replay->config->tracking.memory.by_name)
        forget_routers(replay);
}

static struct receiver *open_receiver(struct replay *replay)
{
    struct endpoint router = router_of_file(replay);
    struct connection_origin origin = {
        .router = router.address, .router_port = router.port, .raw_replay = true};

    forget_routers_unless_named(replay, &router.address);
    return receiver_open(routers_of(replay), &origin, clock_now());
}

static void finish_work(struct replay *replay, struct receiver *receiver)
{
    while (receiver_has_work(receiver) && proceed(replay))
        receiver_step(receiver);
    receiver_flush(receiver);
    routers_advance(replay->routers, 0, clock_now().wall_us);
}

static void warn_if_cut_off(struct replay *replay, struct receiver_progress progress,
                            const char *unit)
{
    progress_hide(&replay->progress);
    if (progress.incomplete && !replay->stopped)
        log_warning("%s: cut off inside the %s at offset %" PRIu64 "; all %" PRIu64
                    " whole %ss before it were read",
                    replay->name, unit, progress.offset, progress.messages, unit);
}

static bool play_feed(struct replay *replay, struct error *error)
{
    struct receiver *receiver = open_receiver(replay);
    struct cursor bytes;

    while (!receiver_failure(receiver) && proceed(replay) &&
           (bytes = source_next(replay->source)).length) {
        receiver_take(receiver, bytes.data, bytes.length);
        finish_work(replay, receiver);
    }

    const char *failure = receiver_failure(receiver);
    if (failure)
        error_set(error, "%s", failure);
    else
        warn_if_cut_off(replay, receiver_progress(receiver), "message");
    receiver_close(receiver, failure ? error->message : "the file ended");
    finish_work(replay, receiver);
    receiver_free(receiver);
    return !failure;
}

static bool play_capture(struct replay *replay, struct error *error)
{
    struct capture_replay capture = {&replay->config->capture, routers_of(replay), proceed, replay};
    FILE *stream = source_stream(replay->source);

    if (!stream)
        return error_set(error, "cannot read: %s", strerror(errno));
    return capture_replay(&capture, stream, replay->name, error);
}

static void begin_report(struct replay *replay, bool is_capture)
{
    if (!replay->reporting)
        return;
    if (replay->reported)
        putchar('\n');
    replay->reported = true;
    replay->report = report_begin(replay->name, is_capture, stdout);
}

/* Ends what the files so far have left open. */
static void conclude(struct replay *replay)
{
    if (replay->archive)
        archive_free(replay->archive);
    replay->archive = NULL;
    progress_hide(&replay->progress);
    if (replay->report)
        report_end(replay->report);
    replay->report = NULL;
    fflush(stdout);
}

static void choose_archive(struct replay *replay, struct cursor head)
{
    enum archive_sequel sequel = replay->archive
                                     ? archive_judge_sequel(replay->archive, replay->name, head)
                                     : SEQUEL_UNRELATED;
    struct address router = router_of_file(replay).address;

    if (sequel == SEQUEL_FOLLOWS_ON)
        return;
    conclude(replay);
    if (sequel == SEQUEL_UNRELATED)
        forget_routers_unless_named(replay, &router);
    begin_report(replay, false);
    replay->archive =
        archive_new((struct archive_host){routers_of(replay), router, proceed, replay});
}

static bool play_archive(struct replay *replay, struct error *error)
{
    struct cursor bytes;
    bool in_step = true;

    choose_archive(replay, source_head(replay->source));
    if (replay->report)
        report_add_archive_file(replay->report);
    archive_begin_file(replay->archive, replay->name);
    while (in_step && proceed(replay) && (bytes = source_next(replay->source)).length)
        in_step = archive_take(replay->archive, bytes, error);

    struct receiver_progress progress = archive_progress(replay->archive);
    if (in_step)
        warn_if_cut_off(replay, progress, "record");
    /* The next file cannot follow on from messages that are lost. */
    if ((progress.incomplete || source_state(replay->source).cut_off) &&
        !archive_is_in_dump(replay->archive))
        conclude(replay);
    return in_step;
}

static bool play_source(struct replay *replay, struct error *error)
{
    struct cursor head = source_head(replay->source);
    bool is_capture = capture_recognise(head.data, head.length);

    /* MRT goes first: it starts with the time, which can look like any magic number. */
    if (mrt_recognise(head))
        return play_archive(replay, error);
    conclude(replay);
    if (!is_capture && !sniff_bmp(head, error))
        return false;
    begin_report(replay, is_capture);
    bool played = is_capture ? play_capture(replay, error) : play_feed(replay, error);
    conclude(replay);
    return played;
}

static bool play_file(struct replay *replay, const char *path, struct error *error)
{
    replay->name = strcmp(path, "-") == 0 ? "standard input" : path;
    replay->progress = progress_begin(replay->name);
    if (!(replay->source = source_open(path, proceed, replay, error)))
        return false;

    bool played = play_source(replay, error);
    struct source_state state = source_state(replay->source);
    if (state.failure) /* the cause of whatever else went wrong */
        played = error_set(error, "%s", state.failure);
    else if (state.cut_off && !replay->stopped)
        log_warning("%s: the %s data is cut off at offset %" PRIu64, replay->name, state.cut_off,
                    state.position);
    source_close(replay->source);
    replay->source = NULL;
    return played;
}

static bool play_files(struct replay *replay, const struct text_list *files)
{
    bool all_played = true;
    struct error error;

    for (size_t i = 0; i < files->count && proceed(replay) && !reader_left(replay); i++) {
        if (play_file(replay, files->items[i], &error) || replay->stopped)
            continue;
        conclude(replay);
        /* A capture's errors name the file themselves. */
        bool named = strncmp(error.message, replay->name, strlen(replay->name)) == 0;
        log_error("%s%s%s", named ? "" : replay->name, named ? "" : ": ", error.message);
        all_played = false;
    }
    conclude(replay);
    forget_routers(replay);
    return all_played;
}

static bool finish_output(struct replay *replay, struct error *error)
{
    int64_t patience_us = replay->sink_stuck || interrupted ? SECOND : replay->patience_us;

    if (replay->delivery &&
        delivery_stop(replay->delivery, patience_us, NEVER, error) != ALL_DELIVERED)
        return reader_left(replay);
    if (fflush(stdout) != 0 || ferror(stdout))
        return reader_left(replay) || error_set(error, "cannot write to standard output");
    if (replay->sink_stuck)
        return error_set(error, "gave up before the end, because a sink took nothing for too long");
    return !interrupted || error_set(error, "interrupted before the end");
}

static bool find_file(const char *path, int standard_descriptor, struct stat *file)
{
    return (strcmp(path, "-") == 0 ? fstat(standard_descriptor, file) : stat(path, file)) == 0 &&
           S_ISREG(file->st_mode);
}

/* The JSON Lines sink looks at what its file holds, but not at where standard output leads. */
static bool check_output_is_no_input(const char *output_path, const struct text_list *files,
                                     struct error *error)
{
    struct stat output, input;

    if (!find_file(output_path, STDOUT_FILENO, &output))
        return true;
    for (size_t i = 0; i < files->count; i++)
        if (find_file(files->items[i], STDIN_FILENO, &input) && input.st_dev == output.st_dev &&
            input.st_ino == output.st_ino)
            return error_set(error, "%s is both an input and the output, and is left as it is",
                             files->items[i]);
    return true;
}

static bool run(const struct config *config, const struct delivery_options *options,
                const struct text_list *files)
{
    struct replay replay = {.config = config, .patience_us = config->replay.patience_us};
    struct error error;

    replay.reporting = !options->jsonl.path && !delivery_has_remote_sink(options);
    if (streams_events(options) && !delivery_has_remote_sink(options))
        replay.patience_us = READER_PATIENCE_US;
    if (!check_output_is_no_input(options->jsonl.path ? options->jsonl.path : "-", files, &error) ||
        ((!replay.reporting || options->data_dir) &&
         !(replay.delivery = delivery_start(options, &error)))) {
        log_error("%s", error.message);
        return false;
    }
    catch_signals();

    bool played = play_files(&replay, files), finished = finish_output(&replay, &error);
    if (!finished)
        log_error("%s", error.message);
    return played && finished;
}

bool replay_run(const struct config *config, const struct text_list *files)
{
    struct delivery_options options = config->delivery;
    struct store *store = options.data_dir ? store_new_for_replay(options.data_dir) : NULL;

    options.built_in = store ? store_as_sink(store) : NULL;
    bool done = run(config, &options, files);
    store_free(store);
    return done;
}
