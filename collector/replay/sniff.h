/* Tells from its first bytes what a file is, when it is not a BMP feed. */
#pragma once

#include "parsers/cursor.h"
#include "support/error.h"

/* True if the bytes may start a feed; if not, the error says what they look like instead. */
bool sniff_bmp(struct cursor head, struct error *error);
