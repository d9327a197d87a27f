/* Standard output and standard error, where a person may be reading. */
#pragma once

#include "support/buffer.h"
#include "support/error.h"
#include "support/json_split.h"

bool terminal_is_output(void);
bool terminal_wants_colour(void);

/* One line on standard error, after the program's name. Any text may be passed. */
__attribute__((format(printf, 1, 2))) void terminal_tell(const char *format, ...);

/* Each appends text that may be a router's, without its control characters. */
void put_printable(struct buffer *out, const char *text);
void put_printable_json(struct buffer *out, struct json_part json);
