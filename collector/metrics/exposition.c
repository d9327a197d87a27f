#include "collector/metrics/exposition.h"

#include <stdbool.h>
#include <stdlib.h>

#include "support/memory.h"
#include "support/text.h"

static bool is_counter(const char *name)
{
    const char *suffix = strrchr(name, '_');

    return suffix && strcmp(suffix, "_total") == 0;
}

void metric_begin(struct buffer *out, const char *name, const char *help)
{
    buffer_format(out, "# HELP ribtide_%s %s\n# TYPE ribtide_%s %s\n", name, help, name,
                  is_counter(name) ? "counter" : "gauge");
}

void metric_sample(struct buffer *out, const char *name, const char *labels, double value)
{
    buffer_format(out, "ribtide_%s", name);
    if (labels && *labels)
        buffer_format(out, "{%s}", labels);
    buffer_format(out, " %.15g\n", value);
}

void metric_labelled(struct buffer *out, const char *name, const char *label,
                     const char *label_value, double value)
{
    struct buffer labels = {0};

    label_add(&labels, label, label_value);
    metric_sample(out, name, buffer_text(&labels), value);
    buffer_free(&labels);
}

void metric_single(struct buffer *out, const char *name, const char *help, double value)
{
    metric_begin(out, name, help);
    metric_sample(out, name, NULL, value);
}

void label_add(struct buffer *labels, const char *name, const char *value)
{
    if (!value || !*value)
        return;

    size_t size = (strlen(value) + 1) * sizeof "\\xNN";
    char *printable = text_printable(value, must_calloc(1, size), size);

    buffer_format(labels, "%s%s=\"", labels->length ? "," : "", name);
    for (const char *at = printable; *at; at++) {
        if (*at == '\\' || *at == '"')
            buffer_put_u8(labels, '\\');
        buffer_put_u8(labels, (uint8_t)*at);
    }
    buffer_put_u8(labels, '"');
    free(printable);
}
