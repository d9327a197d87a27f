#include "collector/config/value.h"

#include <stdlib.h>
#include <strings.h>

#include "collector/config/secret.h"
#include "support/memory.h"
#include "support/quantity.h"

#define ITEM_SEPARATORS ", \t\r\n"

void text_list_add(struct text_list *list, const char *item)
{
    list->items = must_realloc(list->items, list->count + 1, sizeof(char *));
    list->items[list->count++] = must_strdup(item);
}

void text_list_clear(struct text_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        free(list->items[i]);
    free(list->items);
    *list = (struct text_list){0};
}

bool value_is_list(const struct setting *setting)
{
    return setting->type == SETTING_LIST || setting->type == SETTING_PAIRS;
}

bool value_is_secret(const struct setting *setting)
{
    return setting->type == SETTING_SECRET || setting->type == SETTING_PAIRS;
}

void value_clear(const struct setting *setting, void *field)
{
    if (value_is_list(setting))
        text_list_clear(field);
    if (setting->type == SETTING_TEXT || setting->type == SETTING_SECRET) {
        free(*(char **)field);
        *(char **)field = NULL;
    }
}

static int find_word(const char *const *words, const char *text)
{
    for (int i = 0; words[i]; i++)
        if (strcasecmp(words[i], text) == 0)
            return i;
    return -1;
}

static bool parse_bool(const char *text, bool *value, struct error *error)
{
    static const char *const words[] = {"no", "yes", "false", "true", "off", "on", "0", "1", NULL};
    int index = find_word(words, text);

    *value = index % 2 == 1;
    return index >= 0 || error_set(error, "'%.80s' is neither yes nor no", text);
}

static unsigned all_choices(const struct setting *setting)
{
    unsigned bits = 0;

    for (size_t i = 0; setting->choices[i]; i++)
        bits |= 1U << i;
    return bits;
}

static void format_choices(const struct setting *setting, unsigned bits, struct buffer *out)
{
    const char *separator = "";

    for (size_t i = 0; setting->choices[i]; i++)
        if (bits >> i & 1) {
            buffer_format(out, "%s%s", separator, setting->choices[i]);
            separator = ", ";
        }
}

static bool parse_choice(const struct setting *setting, const char *text, unsigned *value,
                         struct error *error)
{
    int index = find_word(setting->choices, text);
    struct buffer choices = {0};

    if (index >= 0) {
        *value = (unsigned)index;
        return true;
    }
    format_choices(setting, all_choices(setting), &choices);
    error_set(error, "'%.80s' is not one of %s", text, buffer_text(&choices));
    buffer_free(&choices);
    return false;
}

/* A name, "all" or "none"; a minus takes it away again. */
static bool parse_member(const struct setting *setting, const char *word, unsigned *set,
                         struct error *error)
{
    bool remove = *word == '-';
    unsigned index = 0, bits = all_choices(setting);

    if (strcasecmp(word, "none") == 0)
        return true;
    if (strcasecmp(word + remove, "all") != 0) {
        if (!parse_choice(setting, word + remove, &index, error))
            return false;
        bits = 1U << index;
    }
    *set = remove ? *set & ~bits : *set | bits;
    return true;
}

static bool parse_set(const struct setting *setting, const char *text, unsigned *set,
                      struct error *error)
{
    char *copy = must_strdup(text), *rest = copy, *word;
    bool valid = *text || error_set(error, "give a list of names, 'all' or 'none'");

    *set = *text == '-' ? all_choices(setting) : 0;
    while (valid && (word = strsep(&rest, ITEM_SEPARATORS)))
        valid = !*word || parse_member(setting, word, set, error);
    free(copy);
    return valid;
}

static bool check_range(const struct setting *setting, double value, struct error *error)
{
    bool low = value < setting->minimum;
    struct buffer bound = {0};

    if (!low && (setting->maximum == 0 || value <= setting->maximum))
        return true;
    quantity_format(setting->type, low ? setting->minimum : setting->maximum, &bound);
    error_set(error, "must be at %s %s", low ? "least" : "most", buffer_text(&bound));
    buffer_free(&bound);
    return false;
}

static bool takes_auto(const struct setting *setting)
{
    return (setting->type == SETTING_BYTES || setting->type == SETTING_DURATION) &&
           setting->preset && strcmp(setting->preset, "auto") == 0;
}

static bool parse_quantity(const struct setting *setting, const char *text, void *field,
                           struct error *error)
{
    double value = 0;

    if (takes_auto(setting) && strcasecmp(text, "auto") == 0) {
        *(int64_t *)field = SETTING_AUTO;
        return true;
    }
    if (setting->may_be_off && strcasecmp(text, "off") == 0) {
        *(int64_t *)field = SETTING_OFF;
        return true;
    }
    if (!quantity_parse(setting->type, text, &value, error) || !check_range(setting, value, error))
        return false;
    if (setting->type == SETTING_SHARE)
        *(double *)field = value;
    else if (setting->type == SETTING_DURATION)
        *(int64_t *)field = (int64_t)value;
    else
        *(uint64_t *)field = (uint64_t)value;
    return true;
}

static bool passes_check(const struct setting *setting, const char *text, struct error *error)
{
    return !setting->check || setting->check(text, error);
}

static bool parse_text(const struct setting *setting, const char *text, char **field,
                       struct error *error)
{
    free(*field);
    *field = value_is_secret(setting) ? secret_resolve(text, error) : must_strdup(text);
    return *field && passes_check(setting, *field, error);
}

static bool parse_items(const struct setting *setting, const char *text, struct text_list *list,
                        struct error *error)
{
    char *resolved = secret_resolve(text, error), *rest = resolved, *item;
    bool valid = resolved != NULL;

    while (valid && (item = strsep(&rest, ITEM_SEPARATORS)))
        if (*item) {
            text_list_add(list, item);
            valid = passes_check(setting, item, error);
        }
    free(resolved);
    return valid;
}

/* `name_length` includes the equals sign. */
static void put_pair(struct text_list *list, const char *pair, size_t name_length)
{
    for (size_t i = 0; i < list->count; i++)
        if (strncmp(list->items[i], pair, name_length) == 0) {
            free(list->items[i]);
            list->items[i] = must_strdup(pair);
            return;
        }
    text_list_add(list, pair);
}

static bool parse_pair(const struct setting *setting, const char *text, struct text_list *list,
                       struct error *error)
{
    size_t name_length = strcspn(text, "=");

    if (!name_length || !text[name_length])
        return error_set(error, "expected %s",
                         setting->argument ? setting->argument : "NAME=VALUE");
    char *value = secret_resolve(text + name_length + 1, error);
    if (!value)
        return false;

    char *pair = must_format("%.*s=%s", (int)name_length, text, value);
    bool valid = passes_check(setting, pair, error);
    put_pair(list, pair, name_length + 1);
    free(pair);
    free(value);
    return valid;
}

bool value_parse(const struct setting *setting, void *field, const char *text, struct error *error)
{
    switch (setting->type) {
    case SETTING_BOOL:
        return parse_bool(text, field, error);
    case SETTING_CHOICE:
        return parse_choice(setting, text, field, error);
    case SETTING_SET:
        return parse_set(setting, text, field, error);
    case SETTING_NUMBER:
    case SETTING_BYTES:
    case SETTING_DURATION:
    case SETTING_SHARE:
        return parse_quantity(setting, text, field, error);
    default:
        break;
    }
    if (!*text) {
        value_clear(setting, field);
        return true;
    }
    if (setting->type == SETTING_PAIRS)
        return parse_pair(setting, text, field, error);
    if (setting->type == SETTING_LIST)
        return parse_items(setting, text, field, error);
    return parse_text(setting, text, field, error);
}

static void format_set(const struct setting *setting, unsigned set, struct buffer *out)
{
    if (!set || set == all_choices(setting))
        buffer_put_text(out, set ? "all" : "none");
    else
        format_choices(setting, set, out);
}

static void format_list(const struct text_list *list, struct buffer *out)
{
    for (size_t i = 0; i < list->count; i++)
        buffer_format(out, "%s%s", i ? "\n" : "", list->items[i]);
}

void value_format(const struct setting *setting, const void *field, struct buffer *out)
{
    if (takes_auto(setting) && *(const int64_t *)field == SETTING_AUTO) {
        buffer_put_text(out, "auto");
        return;
    }
    if (setting->may_be_off && *(const int64_t *)field == SETTING_OFF) {
        buffer_put_text(out, "off");
        return;
    }
    switch (setting->type) {
    case SETTING_BOOL:
        buffer_put_text(out, *(const bool *)field ? "yes" : "no");
        break;
    case SETTING_NUMBER:
    case SETTING_BYTES:
        quantity_format(setting->type, (double)*(const uint64_t *)field, out);
        break;
    case SETTING_DURATION:
        quantity_format(setting->type, (double)*(const int64_t *)field, out);
        break;
    case SETTING_SHARE:
        quantity_format(setting->type, *(const double *)field, out);
        break;
    case SETTING_TEXT:
    case SETTING_SECRET:
        buffer_put_text(out, *(char *const *)field ? *(char *const *)field : "");
        break;
    case SETTING_CHOICE:
        buffer_put_text(out, setting->choices[*(const unsigned *)field]);
        break;
    case SETTING_SET:
        format_set(setting, *(const unsigned *)field, out);
        break;
    case SETTING_LIST:
    case SETTING_PAIRS:
        format_list(field, out);
        break;
    }
}
