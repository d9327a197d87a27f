/* The configuration file. inih parses it; feeding it line by line tells us where a mistake is. */
#include <ini.h>
#include <stdlib.h>

#include "collector/config/builder.h"
#include "collector/config/text_file.h"
#include "support/memory.h"
#include "support/text.h"

#define NO_BREAK_SPACE "\xc2\xa0"

enum { LINE_SIZE = 8192 };

struct reading {
    struct builder *builder;
    const char *rest;
    unsigned line, heading_line;
    unsigned fault_line; /* 0 while there is no fault */
    struct error *error;
};

/* inih would drop whatever follows a heading, a key included. */
static bool check_heading(const char *heading, struct error *error)
{
    const char *after = strchr(heading, ']');

    if (!after)
        return error_set(error, "the section's name lacks its closing ]");
    after += 1 + strspn(after + 1, " \t");
    return !*after || *after == '#' || *after == ';' ||
           error_set(error, "only a comment may follow a section's name on its line");
}

static char *next_line(char *line, int size, void *context)
{
    struct reading *reading = context;
    size_t length = strcspn(reading->rest, "\r\n");

    if (!*reading->rest || reading->fault_line)
        return NULL;
    reading->line++;
    if (length >= (size_t)size - 1) {
        reading->fault_line = reading->line;
        error_set(reading->error, "the line is longer than %d bytes", size - 2);
        return NULL;
    }
    *(char *)mempcpy(line, reading->rest, length) = '\0';
    reading->rest += length;
    reading->rest += *reading->rest == '\r';
    reading->rest += *reading->rest == '\n';
    if (line[strspn(line, " \t")] == '[') {
        reading->heading_line = reading->line;
        if (!check_heading(line, reading->error))
            reading->fault_line = reading->line;
    }
    return line;
}

static char *unquote(const char *value)
{
    size_t length = strlen(value);

    if (length >= 2 && (*value == '"' || *value == '\'') && value[length - 1] == *value)
        return must_format("%.*s", (int)length - 2, value + 1);
    return must_strdup(value);
}

static bool assign(struct reading *reading, const char *section, const char *name,
                   const char *value)
{
    if (!*section)
        return error_set(reading->error, "'%.80s' comes before any [section]", name);
    if (!text_is_utf8(value))
        return error_set(reading->error, "[%s] %.80s: the value is not UTF-8", section, name);
    /* It comes with text pasted from a web page, and looks like any other space. */
    if (strstr(name, NO_BREAK_SPACE) || strstr(value, NO_BREAK_SPACE))
        return error_set(reading->error, "[%s] %.80s: retype the no-break space (U+00A0)", section,
                         name);

    char *text = unquote(value);
    bool assigned =
        builder_assign(reading->builder, section, name, text, reading->line, reading->error);
    free(text);
    return assigned;
}

static int take_key(void *context, const char *section, const char *name, const char *value)
{
    struct reading *reading = context;

    if (*section && !builder_check_section(section, reading->error))
        reading->fault_line = reading->heading_line;
    else if (!assign(reading, section, name, value))
        reading->fault_line = reading->line;
    return true; /* so that inih's result is about syntax alone */
}

/* Debian's inih takes its options at run time. By default it would cut lines at 200 bytes, and join
 * an indented key to the value above it. */
static void set_dialect(void)
{
    static char comment_prefixes[] = ";#";

    ini_allow_multiline = false;
    ini_inline_comment_prefixes = comment_prefixes;
    ini_use_stack = false;
    ini_max_line = ini_initial_alloc = LINE_SIZE;
    ini_stop_on_first_error = true;
}

bool builder_read_file(struct builder *builder, const char *path, struct error *error)
{
    char *text = text_file_read(path, error);
    struct reading reading = {.builder = builder, .rest = text, .error = error};

    if (!text)
        return false;
    set_dialect();
    int syntax_line = ini_parse_stream(next_line, &reading, take_key, &reading);
    free(text);
    if (reading.fault_line)
        return error_set(error, "%s:%u: %s", path, reading.fault_line, error->message);
    /* The line is not quoted: it may hold a secret. */
    return !syntax_line ||
           error_set(error, "%s:%d: expected 'key = value' or '[section]'", path, syntax_line);
}
