#include "sinks/delivery/notices.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "sinks/delivery/set_aside.h"
#include "sinks/event/members.h"
#include "support/clock.h"
#include "support/json.h"
#include "support/log.h"
#include "support/memory.h"

#define UNDELIVERABLE "undeliverable_event"

enum { ANOMALIES_A_MINUTE = 20 };

void notices_init(struct notices *notices, const struct delivery_options *options,
                  struct batch_output output)
{
    *notices = (struct notices){.lock = PTHREAD_MUTEX_INITIALIZER,
                                .collector = options->collector ? options->collector : "ribtide"};
    emitter_init(&notices->emitter, NULL, output);
    if (options->data_dir)
        notices->set_aside_path = must_format("%s/set-aside.jsonl", options->data_dir);
    if (options->data_dir && !options->replaying)
        notices->silences = silences_new(options->data_dir);
}

void notices_free(struct notices *notices)
{
    emitter_flush(&notices->emitter);
    for (size_t i = 0; i < COUNT_OF(notices->alerts); i++)
        buffer_free(&notices->alerts[i].members);
    free(notices->set_aside_path);
    silences_free(notices->silences);
    buffer_free(&notices->carried_over);
}

static struct buffer *begin_event(struct notices *notices, enum event_type type)
{
    notices->emitter.time_us = clock_now().wall_us;
    return emitter_begin(&notices->emitter, type, NULL);
}

static void end_event(struct notices *notices)
{
    emitter_end(&notices->emitter);
    emitter_flush(&notices->emitter);
}

static void describe_alert(struct notices *notices, const struct alert_cause *cause,
                           struct buffer *out)
{
    char id[EVENT_ID_SIZE];
    char *summary = must_format("Collector %s: %s.", notices->collector, cause->summary.message);

    event_id_format(notices->emitter.router.connection, "a", ++notices->alert_count, id);
    json_text(out, "alert_id", id);
    json_text(out, "name", cause->name);
    json_text(out, "severity", cause->severity);
    json_text(out, "reason", cause->reason);
    json_text(out, "summary", summary);
    json_time(out, "fired_at", clock_now().wall_us);
    json_text(out, "sink", cause->sink);
    if (cause->count)
        json_number(out, "count", cause->count);
    free(summary);
}

static void put_alert(struct buffer *out, const struct own_alert *alert, bool firing)
{
    json_raw(out, NULL, alert->members.data, alert->members.length);
    json_text(out, "state", firing ? "firing" : "resolved");
    muting_write(&alert->muting, firing, out);
}

/* The first alert can fire before `serve` has asked for the silences, and reported a fault. */
static bool review_muting(struct notices *notices, struct own_alert *alert)
{
    if (notices->silences)
        silences_load(notices->silences, &(struct error){0});
    return muting_review(&alert->muting, notices->silences,
                         (struct alert_subject){.name = alert->name});
}

static void report_firing(struct notices *notices, const struct own_alert *alert)
{
    put_alert(begin_event(notices, EVENT_ALERT), alert, true);
    end_event(notices);
}

bool notices_fire(struct notices *notices, size_t slot, const struct alert_cause *cause)
{
    struct own_alert *alert = &notices->alerts[slot];

    pthread_mutex_lock(&notices->lock);
    bool begins = !alert->members.length;
    if (begins) {
        alert->name = cause->name;
        alert->sink = cause->sink;
        describe_alert(notices, cause, &alert->members);
        alert->muting = (struct muting){0};
        review_muting(notices, alert);
        report_firing(notices, alert);
        log_warning("%s: %s", cause->name, cause->summary.message);
    }
    pthread_mutex_unlock(&notices->lock);
    return begins;
}

void notices_resolve(struct notices *notices, size_t slot, const char *resolution)
{
    struct own_alert *alert = &notices->alerts[slot];

    pthread_mutex_lock(&notices->lock);
    if (alert->members.length) {
        struct buffer *out = begin_event(notices, EVENT_ALERT);
        put_alert(out, alert, false);
        json_time(out, "resolved_at", notices->emitter.time_us);
        json_text(out, "resolution", resolution);
        end_event(notices);
        alert->members.length = 0;
        log_info("%s%s%s resolved: %s", alert->name, alert->sink ? " of " : "",
                 alert->sink ? alert->sink : "", resolution);
    }
    pthread_mutex_unlock(&notices->lock);
}

void notices_review_silences(struct notices *notices)
{
    pthread_mutex_lock(&notices->lock);
    for (size_t i = 0; i < COUNT_OF(notices->alerts); i++)
        if (notices->alerts[i].members.length && review_muting(notices, &notices->alerts[i]))
            report_firing(notices, &notices->alerts[i]);
    pthread_mutex_unlock(&notices->lock);
}

void notices_list_alerts(struct notices *notices, struct buffer *lines)
{
    pthread_mutex_lock(&notices->lock);
    for (size_t i = 0; i < COUNT_OF(notices->alerts); i++) {
        if (!notices->alerts[i].members.length)
            continue;
        json_open(lines, NULL);
        put_alert(lines, &notices->alerts[i], true);
        json_close(lines);
        buffer_put_u8(lines, '\n');
    }
    pthread_mutex_unlock(&notices->lock);
}

/* Only undeliverable events can come in floods. */
static bool within_rate(struct notices *notices)
{
    int64_t now_us = monotonic_us();

    if (now_us - notices->period_start_us >= 60 * SECOND) {
        notices->period_start_us = now_us;
        notices->period_anomalies = 0;
    }
    return ++notices->period_anomalies <= ANOMALIES_A_MINUTE;
}

static void emit_anomaly(struct notices *notices, const char *code, const char *message,
                         uint64_t suppressed)
{
    struct buffer *out = begin_event(notices, EVENT_ANOMALY);

    json_text(out, "code", code);
    json_text(out, "message", message);
    if (suppressed)
        json_number(out, "suppressed", suppressed);
    end_event(notices);
    log_warning("%s: %s", code, message);
}

void notices_anomaly(struct notices *notices, const char *code, const char *format, ...)
{
    char message[1024];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    pthread_mutex_lock(&notices->lock);
    emit_anomaly(notices, code, message, 0);
    pthread_mutex_unlock(&notices->lock);
}

void notices_set_aside(struct notices *notices, const char *sink, struct cursor event,
                       const char *why)
{
    json_t *members = object_parse(event);
    /* A report about a report could go round for ever. */
    bool is_report = field_is(members, "code", UNDELIVERABLE);
    const char *path = notices->set_aside_path;

    pthread_mutex_lock(&notices->lock);
    bool kept = path && set_aside_append(path, sink, event, why);
    char *message = must_format("The %s sink can never deliver event %s: %s. %s", sink,
                                field_text(members, "id"), why,
                                kept ? "It is kept in set-aside.jsonl." : "No copy could be kept.");
    if (is_report || !within_rate(notices)) {
        notices->suppressed++;
    } else {
        emit_anomaly(notices, UNDELIVERABLE, message, notices->suppressed);
        notices->suppressed = 0;
    }
    pthread_mutex_unlock(&notices->lock);
    json_decref(members);
    free(message);
}
