/* Not getopt_long(), which takes any abbreviation and so would make each one an interface. */
#include "collector/cli/arguments.h"

#include <stdlib.h>

#include "collector/config/suggest.h"
#include "collector/config/value.h"
#include "support/memory.h"
#include "support/text.h"

int usage_error(const char *message)
{
    char printable[2 * sizeof(struct error)];

    fprintf(stderr, "ribtide: %s\n", text_printable(message, printable, sizeof printable));
    return EXIT_USAGE;
}

/* Takes over both texts. */
static void add_override(struct config_request *request, size_t index, char *assignment,
                         char *origin)
{
    struct config_override *all =
        must_realloc(request->overrides, request->override_count + 1, sizeof *all);

    memmove(all + index + 1, all + index, (request->override_count++ - index) * sizeof *all);
    all[index] = (struct config_override){assignment, origin};
    request->overrides = all;
}

void arguments_prepend(struct arguments *arguments, const char *assignment)
{
    add_override(&arguments->request, 0, must_strdup(assignment),
                 must_strdup(arguments->command->name));
}

static const struct config_key *find_flag(const char *flag)
{
    for (const struct config_key *key = config_keys(); key->section; key++)
        if (key->setting->flag && strcmp(key->setting->flag, flag) == 0)
            return key;
    return NULL;
}

const struct flag *command_flag(const struct command *command, size_t index)
{
    for (size_t table = 0; table < MOST_FLAG_TABLES && command->flags[table]; table++)
        for (const struct flag *flag = command->flags[table]; flag->name; flag++)
            if (!index--)
                return flag;
    return NULL;
}

static const struct flag *find_own_flag(const struct command *command, const char *name)
{
    const struct flag *flag;

    for (size_t i = 0; (flag = command_flag(command, i)); i++)
        if (strcmp(flag->name, name) == 0)
            break;
    return flag;
}

static bool is_among(const char *word, const char *const *words)
{
    while (*words && strcmp(*words, word) != 0)
        words++;
    return *words;
}

bool command_takes_key(const struct command *command, const struct config_key *key)
{
    return key->setting->flag && key->uses & command->uses &&
           (!command->only_settings || is_among(key->setting->flag, command->only_settings));
}

bool is_url(const char *text)
{
    return strncmp(text, "http://", 7) == 0 || strncmp(text, "https://", 8) == 0;
}

const char *arguments_value(const struct arguments *arguments, const char *name)
{
    for (size_t i = 0; i < arguments->given_count; i++)
        if (strcmp(arguments->given[i].flag->name, name) == 0)
            return arguments->given[i].value;
    return NULL;
}

static bool refuse_choice(const struct flag *flag, struct error *error)
{
    error_set(error, "--%s must be one of %s", flag->name, flag->choices[0]);
    for (const char *const *choice = flag->choices + 1; *choice; choice++)
        error_set(error, "%s, %s", error->message, *choice);
    return false;
}

bool arguments_give(struct arguments *arguments, const char *name, const char *value,
                    struct error *error)
{
    const struct flag *flag = find_own_flag(arguments->command, name);

    if (!value || !*value)
        return error_set(error, "--%s needs a value", name);
    /* Two values of a filter would seem to select both. */
    if (arguments_value(arguments, name))
        return error_set(error, "--%s is given twice", name);
    if (flag->choices && !is_among(value, flag->choices))
        return refuse_choice(flag, error);
    arguments->given =
        must_realloc(arguments->given, arguments->given_count + 1, sizeof *arguments->given);
    arguments->given[arguments->given_count++] = (struct given_flag){flag, value};
    return true;
}

bool arguments_exclude(const struct arguments *arguments, const struct flag *flags,
                       const char *what, struct error *error)
{
    for (; flags->name; flags++)
        if (arguments_value(arguments, flags->name))
            return error_set(error, "--%s does not apply to %s", flags->name, what);
    return true;
}

static bool refuse_flag(const struct command *command, const char *flag, struct error *error)
{
    struct suggestion near = {.typed = flag};

    if (find_flag(flag))
        return error_set(error, "--%s does not apply to %s", flag, command->name);
    suggestion_offer(&near, "config");
    suggestion_offer(&near, "help");
    for (const struct config_key *key = config_keys(); key->section; key++)
        if (command_takes_key(command, key))
            suggestion_offer(&near, key->setting->flag);
    for (size_t i = 0; command_flag(command, i); i++)
        suggestion_offer(&near, command_flag(command, i)->name);
    if (near.best)
        return error_set(error, "unknown flag --%.80s; did you mean --%s?", flag, near.best);
    return error_set(error, "unknown flag --%.80s", flag);
}

/* A value that looks like a flag is more likely a forgotten one; --flag=--value can still say it.
 */
static const char *take_value(char ***words)
{
    const char *next = (*words)[1];

    return next && strncmp(next, "--", 2) != 0 ? *++*words : NULL;
}

static bool set_path(struct config_request *request, const char *path, struct error *error)
{
    if (request->path)
        return error_set(error, "--config is given twice");
    request->path = path;
    return true;
}

/* `value` is what followed an equals sign, or NULL. */
static bool apply_flag(const char *flag, const char *value, char ***words,
                       struct arguments *arguments, struct error *error)
{
    struct config_request *request = &arguments->request;
    const struct config_key *key = find_flag(flag);
    bool is_config = strcmp(flag, "config") == 0;

    if (arguments->command->reads_no_config || (key ? !command_takes_key(arguments->command, key)
                                                    : !is_config && strcmp(flag, "set") != 0))
        return refuse_flag(arguments->command, flag, error);
    if (!value)
        value = key && key->setting->type == SETTING_BOOL ? "yes" : take_value(words);
    /* An empty value is usually an unset shell variable, and would quietly turn something off. */
    if (!value || !*value)
        return error_set(error, "--%s needs a value", flag);
    if (is_config)
        return set_path(request, value, error);
    add_override(request, request->override_count,
                 key ? must_format("%s.%s=%s", key->section, key->setting->key, value)
                     : must_strdup(value),
                 must_format("--%s", flag));
    return true;
}

static bool apply_own_flag(const struct flag *flag, const char *value, char ***words,
                           struct arguments *arguments, struct error *error)
{
    if (value && !flag->argument)
        return error_set(error, "--%s takes no value", flag->name);
    if (!value)
        value = flag->argument ? take_value(words) : "true";
    return arguments_give(arguments, flag->name, value, error);
}

/* A command that asks a collector takes its URL as a plain argument too. */
static bool add_operand(struct arguments *arguments, const char *word, struct error *error)
{
    if (is_url(word) && find_own_flag(arguments->command, "url"))
        return arguments_give(arguments, "url", word, error);
    text_list_add(&arguments->operands, word);
    return true;
}

static bool parse_flag(char ***words, struct arguments *arguments, struct error *error)
{
    const char *word = **words, *equals = strchr(word, '=');
    int length = (int)strcspn(word, "=");

    if (strcmp(word, "-h") == 0 || strcmp(word, "--help") == 0)
        return arguments->help = true;
    if (word[1] != '-')
        return error_set(error, "unknown flag %.*s; flags are words after two dashes", length,
                         word);

    char *flag = must_format("%.*s", length - 2, word + 2);
    const struct flag *own = find_own_flag(arguments->command, flag);
    const char *value = equals ? equals + 1 : NULL;
    bool applied = own ? apply_own_flag(own, value, words, arguments, error)
                       : apply_flag(flag, value, words, arguments, error);
    free(flag);
    return applied;
}

bool arguments_parse(char **words, struct arguments *arguments, struct error *error)
{
    const struct command *command = arguments->command;
    bool only_operands = false;

    for (char **first = words; *words && !arguments->help; words++) {
        bool is_operand = only_operands || **words != '-' || !(*words)[1];
        if (!only_operands && strcmp(*words, "--") == 0)
            only_operands = true;
        else if (is_operand ? !add_operand(arguments, *words, error)
                            : !parse_flag(&words, arguments, error))
            return false;
        /* It is not quoted, because it may be a secret whose flag was forgotten. */
        if (arguments->operands.count > command->max_operands)
            return error_set(error, "word %d after '%s' is neither a flag nor a flag's value",
                             (int)(words - first) + 1, command->name);
    }
    return true;
}

void arguments_free(struct arguments *arguments)
{
    for (size_t i = 0; i < arguments->request.override_count; i++) {
        free(arguments->request.overrides[i].assignment);
        free(arguments->request.overrides[i].origin);
    }
    free(arguments->request.overrides);
    free(arguments->given);
    text_list_clear(&arguments->operands);
}
