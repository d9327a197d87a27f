/* Fills a configuration one assignment at a time, in layers: presets, the file, the flags. */
#pragma once

#include "collector/config/config.h"

struct builder {
    struct config *config;
    const char *only_section, *unread_key;
    struct given_key *given; /* in this layer */
    size_t given_count;
};

/* A list that the new layer names replaces the one from earlier layers. */
void builder_next_layer(struct builder *builder);
bool builder_check_section(const char *section, struct error *error);
/* `line` is 0 outside a file; inside one, a key that is no list may not repeat. */
bool builder_assign(struct builder *builder, const char *section, const char *name,
                    const char *value, unsigned line, struct error *error);
/* From "section.key=value". */
bool builder_assign_text(struct builder *builder, const char *assignment, struct error *error);

bool builder_read_file(struct builder *builder, const char *path, struct error *error);
