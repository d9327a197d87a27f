/* The figures belong to the process, because rows may have to go before there is a sink. */
#include "sinks/sqlite/usage.h"

#include <inttypes.h>

#include "support/clock.h"
#include "support/log.h"

#define REPORT_INTERVAL (60 * SECOND)

/* By the first of the row kinds that have one name. */
static _Atomic uint64_t dropped[ROW_KIND_COUNT];
static uint64_t reported[ROW_KIND_COUNT];
static _Atomic uint64_t bytes, max_bytes;
static bool dropped_for_floor, dropped_for_size;
static int64_t next_report_us;

static size_t first_of_name(const struct row_kind *kind)
{
    size_t index = 0;

    while (strcmp(row_kinds[index].name, kind->name) != 0)
        index++;
    return index;
}

void history_counters_visit(counter_visitor *visit, void *context)
{
    visit(context, &(struct counter_sample){
                       "history_bytes", "The disk space that history.db takes.", .value = bytes});
    visit(context, &(struct counter_sample){"history_max_bytes",
                                            "The limit on the size of history.db; 0 for none.",
                                            .value = max_bytes});
    for (size_t i = 0; i < ROW_KIND_COUNT; i++)
        if (first_of_name(&row_kinds[i]) == i && !row_kinds[i].is_uncounted)
            visit(context, &(struct counter_sample){"history_dropped_rows_total",
                                                    "Rows of history.db dropped for lack of room.",
                                                    "table", row_kinds[i].name, dropped[i]});
}

void usage_note_sizes(const struct sizes *sizes, const struct limits *limits)
{
    bytes = (uint64_t)sizes->occupied;
    max_bytes = (uint64_t)limits->max_size;
}

void usage_note_dropped(const struct row_kind *kind, int64_t rows, const struct limits *limits)
{
    size_t index = first_of_name(kind);

    if (!rows || kind->is_uncounted)
        return;
    dropped[index] += (uint64_t)rows;
    dropped_for_floor |= limits->set_by_floor;
    dropped_for_size |= !limits->set_by_floor;
    if (!reported[index])
        next_report_us = 0;
}

/* The most valuable come first, in case the sentence is cut. */
static void put_unreported(struct buffer *out)
{
    const char *separator = "";

    buffer_format(out, "The SQLite history has dropped the oldest rows, to %s: ",
                  dropped_for_floor ? "leave sqlite.min_free on its disk"
                                    : "stay within sqlite.max_size");
    for (size_t i = ROW_KIND_COUNT; i--;) {
        if (dropped[i] == reported[i])
            continue;
        buffer_format(out, "%s%" PRIu64 " of %s", separator, dropped[i] - reported[i],
                      row_kinds[i].name);
        separator = ", ";
    }
    buffer_put_u8(out, '.');
}

void usage_report(const struct sink_context *context)
{
    struct buffer sentence = {0};

    if (!(dropped_for_floor || dropped_for_size) || monotonic_us() < next_report_us)
        return;
    put_unreported(&sentence);
    context->anomaly(context, "history_trimmed", buffer_text(&sentence));
    buffer_free(&sentence);
    for (size_t i = 0; i < ROW_KIND_COUNT; i++)
        reported[i] = dropped[i];
    dropped_for_floor = dropped_for_size = false;
    next_report_us = monotonic_us() + REPORT_INTERVAL;
}

void usage_log_unreported(void)
{
    struct buffer sentence = {0};

    if (!dropped_for_floor && !dropped_for_size)
        return;
    put_unreported(&sentence);
    log_warning("%s", buffer_text(&sentence));
    buffer_free(&sentence);
}
