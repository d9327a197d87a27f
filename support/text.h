/* Text from outside, made safe to keep and to show. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The length of the valid UTF-8 sequence at `bytes`, or 0 if there is none. */
size_t utf8_sequence_length(const uint8_t *bytes, size_t available);
bool text_is_utf8(const char *text);

/* Copies bytes as valid UTF-8, cut to fit. Trailing NULs go; other NULs and invalid bytes become
 * U+FFFD. Returns `out`. */
char *text_make_valid(const uint8_t *bytes, size_t length, char *out, size_t size);

/* Copies text for a terminal or a log, cut to fit: control characters and invalid bytes become
 * \xNN. Returns `out`. */
char *text_printable(const char *text, char *out, size_t size);
