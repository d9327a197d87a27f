#include "collector/cli/client/terminal.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "support/text.h"

bool terminal_is_output(void)
{
    return isatty(STDOUT_FILENO);
}

/* https://no-color.org */
bool terminal_wants_colour(void)
{
    const char *refusal = getenv("NO_COLOR"), *terminal = getenv("TERM");

    return terminal_is_output() && !(refusal && *refusal) &&
           !(terminal && strcmp(terminal, "dumb") == 0);
}

void put_printable(struct buffer *out, const char *text)
{
    size_t size = (strlen(text) + 1) * sizeof "\\xNN";

    out->length += strlen(text_printable(text, (char *)buffer_reserve(out, size), size));
}

void terminal_tell(const char *format, ...)
{
    struct buffer line = {0};
    char message[2048];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    put_printable(&line, message);
    fprintf(stderr, "ribtide: %s\n", buffer_text(&line));
    buffer_free(&line);
}

/* JSON may hold U+007F to U+009F as they are, and some terminals act on those. */
void put_printable_json(struct buffer *out, struct json_part json)
{
    const uint8_t *at = (const uint8_t *)json.text, *end = at + json.length;

    for (; at < end; at++) {
        if (*at == 0xc2 && at + 1 < end && at[1] < 0xa0)
            buffer_format(out, "\\u%04x", *++at);
        else if (*at == 0x7f)
            buffer_put_text(out, "\\u007f");
        else if (*at >= ' ')
            buffer_put_u8(out, *at);
    }
}
