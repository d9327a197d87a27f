#include "tests/unit/helpers/unit.h"

#include <ctype.h>
#include <stdlib.h>

#include "support/buffer.h"
#include "support/memory.h"

/* Keeps every result reachable, which tells LeakSanitizer that it is no leak. */
static struct buffer results;

struct cursor hex(const char *digits)
{
    struct buffer bytes = {0};

    while (*digits) {
        if (*digits == ' ') {
            digits++;
            continue;
        }
        assert_true(isxdigit(digits[0]) && isxdigit(digits[1]));
        char pair[] = {digits[0], digits[1], 0};
        buffer_put_u8(&bytes, (uint8_t)strtoul(pair, NULL, 16));
        digits += 2;
    }
    void *exact = must_copy(bytes.data, bytes.length);
    struct cursor result = cursor_of(exact, bytes.length);
    buffer_put(&results, &exact, sizeof exact);
    buffer_free(&bytes);
    return result;
}
