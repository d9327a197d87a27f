#include "collector/rpki/chatter.h"

#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* A line of its trace comes in parts, and the first is "(2026/01/31 23:59:59:000000): ". */
static ssize_t write_unless_trace(void *cookie, const char *text, size_t length)
{
    static _Thread_local bool in_trace;

    (void)cookie;
    in_trace |= length == strlen("(2026/01/31 23:59:59:000000): ") && text[0] == '(' &&
                text[5] == '/' && text[length - 3] == ')';
    if (!in_trace)
        return write(STDERR_FILENO, text, length);
    in_trace = !length || text[length - 1] != '\n';
    return (ssize_t)length;
}

void rtrlib_silence(void)
{
    FILE *filter = fopencookie(NULL, "w", (cookie_io_functions_t){.write = write_unless_trace});

    if (filter && setvbuf(filter, NULL, _IONBF, 0) == 0)
        stderr = filter;
}
