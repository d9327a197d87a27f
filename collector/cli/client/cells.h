/* The wording that several tables share. None of it is printable yet. */
#pragma once

#include "sinks/event/phrases.h"
#include "support/buffer.h"

/* Appends any JSON value: a list's elements with spaces between, and an object as NAME=VALUE. */
void put_value(struct buffer *out, const json_t *value);
/* Takes over the buffer. */
struct phrase cell_from(struct buffer *text);
/* Empty if the field is absent. */
struct phrase cell_field(const json_t *item, const char *key);
/* The router's name, or else its address. */
struct phrase cell_router(const json_t *item);
