/* cmocka with the headers it needs first, and bytes written as hex. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "parsers/cursor.h"

/* Decodes hex digits, with any spaces between them. The bytes last until the program ends, and are
 * allocated exactly, so that ASan sees a read past them. */
struct cursor hex(const char *digits);
