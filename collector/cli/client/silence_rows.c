#include "collector/cli/client/silence_rows.h"

#include "collector/cli/client/cells.h"
#include "support/memory.h"

static struct phrase cell_conditions(const json_t *silence)
{
    static const struct {
        const char *key, *label;
    } conditions[] = {{"name", "alert "},         {"router", "router "},
                      {"router_name", "router "}, {"router_id", "router ID "},
                      {"peer", "peer "},          {"peer_asn", "AS"},
                      {"peer_rd", "RD "}};
    struct buffer text = {0};

    for (size_t i = 0; i < COUNT_OF(conditions); i++) {
        struct phrase value = cell_field(silence, conditions[i].key);
        if (*value.text)
            buffer_format(&text, "%s%s%s", text.length ? ", " : "", conditions[i].label,
                          value.text);
    }
    return cell_from(&text);
}

const struct column silence_table[] = {
    {"SILENCE", .key = "silence_id"},      {"STATE", .key = "state"},
    {"COVERS", .cell = cell_conditions},   {"FROM", "starts_at", .is_time = true},
    {"UNTIL", "ends_at", .is_time = true}, {"AUTHOR", .key = "author"},
    {"REASON", .key = "reason"},           {0},
};
