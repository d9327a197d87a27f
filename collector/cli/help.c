#include "collector/cli/help.h"

#include <ctype.h>

#include "collector/config/value.h"

enum { TEXT_COLUMN = 30, LINE_WIDTH = 100 };

void help_print_overview(const struct command *const *commands, FILE *out)
{
    fputs("ribtide is a BMP collector that tracks BGP route refreshes.\n\n"
          "Usage: ribtide COMMAND [FLAGS]\n\nCommands:\n",
          out);
    for (; *commands; commands++)
        fprintf(out, "  %-14s%s\n", (*commands)->name, (*commands)->summary);
    fputs("\nExamples:\n"
          "  ribtide demo\n"
          "  ribtide serve --listen 0.0.0.0:11019 --allow 192.0.2.0/24\n"
          "  ribtide replay feed.bmp\n"
          "  ribtide routes 10.1.2.3 --at '2 hours ago'\n\n"
          "'ribtide COMMAND --help' lists a command's flags.\n"
          "Exit status: 0, 1 for a failure, 2 for a mistake in the flags or the configuration.\n",
          out);
}

static void print_entry(const char *term, const char *text, FILE *out)
{
    const char *start = text;
    int column = fprintf(out, "  %s", term);

    for (int length; *text; text += length + (text[length] == ' ')) {
        length = (int)strcspn(text, " ");
        if (column + 1 + length > LINE_WIDTH || (text == start && column >= TEXT_COLUMN)) {
            fputc('\n', out);
            column = 0;
        }
        column += fprintf(out, "%*s%.*s", column < TEXT_COLUMN ? TEXT_COLUMN - column : 1, "",
                          length, text);
    }
    fputc('\n', out);
}

/* Unless the setting says otherwise, a text is called after its key: PATH, URI, BROKERS. */
static void put_argument(const struct setting *setting, struct buffer *term)
{
    static const char *const by_type[] = {
        [SETTING_BOOL] = "",          [SETTING_NUMBER] = " N",        [SETTING_BYTES] = " SIZE",
        [SETTING_DURATION] = " TIME", [SETTING_CHOICE] = " WORD",     [SETTING_SHARE] = " SHARE",
        [SETTING_SET] = " LIST",      [SETTING_PAIRS] = " NAME=VALUE"};

    if (setting->argument) {
        buffer_format(term, " %s", setting->argument);
    } else if (by_type[setting->type]) {
        buffer_put_text(term, by_type[setting->type]);
    } else {
        buffer_put_u8(term, ' ');
        for (const char *letter = setting->key; *letter; letter++)
            buffer_put_u8(term, (uint8_t)toupper((unsigned char)*letter));
    }
}

static void put_choices(const char *const *choices, struct buffer *text)
{
    for (size_t i = 0; choices && choices[i]; i++)
        buffer_format(text, "%s %s%c", i ? "" : " One of", choices[i], choices[i + 1] ? ',' : '.');
}

static void print_own_flag(const struct flag *flag, FILE *out)
{
    struct buffer term = {0}, text = {0};

    buffer_format(&term, "--%s", flag->name);
    if (flag->argument)
        buffer_format(&term, " %s", flag->argument);
    buffer_put_text(&text, flag->help);
    put_choices(flag->choices, &text);
    print_entry(buffer_text(&term), buffer_text(&text), out);
    buffer_free(&term);
    buffer_free(&text);
}

static void print_flag(const struct setting *setting, FILE *out)
{
    struct buffer term = {0}, text = {0};

    buffer_format(&term, "--%s", setting->flag);
    put_argument(setting, &term);
    buffer_put_text(&text, setting->help);
    if (setting->type == SETTING_CHOICE)
        put_choices(setting->choices, &text);
    if (value_is_list(setting))
        buffer_put_text(&text, " May repeat.");
    if (setting->preset && setting->type != SETTING_BOOL)
        buffer_format(&text, " Default: %s", setting->preset);
    print_entry(buffer_text(&term), buffer_text(&text), out);
    buffer_free(&term);
    buffer_free(&text);
}

static void print_flags(const struct command *command, FILE *out)
{
    static const char usual_details[] =
        "A TIME is in seconds, or like 5m or 2h. Give a secret as env:NAME or file:PATH.";

    fputs("Flags:\n", out);
    for (size_t i = 0; command_flag(command, i); i++)
        print_own_flag(command_flag(command, i), out);
    print_entry("--config FILE", "Reads a configuration file, which flags override.", out);
    print_entry("--set SECTION.KEY=VALUE", "Sets any key of that file. May repeat.", out);
    for (const struct config_key *key = config_keys(); key->section; key++)
        if (command_takes_key(command, key))
            print_flag(key->setting, out);
    fprintf(out, "\n%s\n\n", command->details ? command->details : usual_details);
}

void help_print_command(const struct command *command, FILE *out)
{
    fprintf(out, "Usage: ribtide %s%s%s\n\n%s\n\n", command->name, *command->synopsis ? " " : "",
            command->synopsis, command->summary);
    if (!command->reads_no_config)
        print_flags(command, out);
    fprintf(out, "Examples:\n%s", command->examples);
}
