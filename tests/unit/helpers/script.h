/* A receiver fed with scripted BMP for one mirrored peer, and the events that it gave. */
#pragma once

#include <jansson.h>

#include "collector/config/config.h"
#include "parsers/bgp/refresh.h"

struct script {
    struct config *config; /* the defaults; change them before script_peer_up() */
    struct routers *routers;
    struct receiver *receiver;
    struct moment now;
    json_t *events;
    uint8_t peer; /* the last octet of its address */
    size_t steps; /* that the receiver has needed for long work */
};

void script_open(struct script *script);
void script_close(struct script *script);

/* With enhanced refresh and options, and ADD-PATH from the peer in `family` if asked. */
void script_peer_up(struct script *script, struct family family, bool add_path);
void script_peer_down(struct script *script);
void script_announce(struct script *script, struct family family, struct cursor nlri, uint32_t med);
/* No NLRI is End-of-RIB. */
void script_withdraw(struct script *script, struct family family, struct cursor nlri);
/* ID 0 makes it a plain one. */
void script_refresh(struct script *script, struct family family, enum refresh_role role,
                    uint16_t id, uint8_t flags, struct cursor options);
void script_wait(struct script *script, int64_t duration_us, bool read);

/* Of the events so far, those of a type whose `key` is `value`, if a key is given. */
size_t script_count(const struct script *script, const char *type, const char *key,
                    const char *value);
json_t *script_last(const struct script *script, const char *type);
/* Each fails the test if the event lacks the field. */
uint64_t number_of(const json_t *event, const char *key);
const char *text_of(const json_t *event, const char *key);

static inline struct cursor contents(const struct buffer *buffer)
{
    return cursor_of(buffer->data, buffer->length);
}
