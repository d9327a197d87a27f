/* A configuration as text, and the difference between two. */
#include <stdlib.h>

#include "collector/config/config.h"
#include "collector/config/keys.h"
#include "collector/config/value.h"

static char *text_of_key(const struct config_key *key, const void *owner)
{
    struct buffer text = {0};

    value_format(key->setting, config_key_field(key, owner), &text);
    buffer_text(&text);
    return (char *)text.data;
}

static void print_hidden_pairs(const char *key, const struct text_list *pairs, FILE *out)
{
    for (size_t i = 0; i < pairs->count; i++)
        fprintf(out, "# %s.%.*s = (hidden)\n", key, (int)strcspn(pairs->items[i], "="),
                pairs->items[i]);
}

static void print_key(const struct config_key *key, const void *owner, FILE *out)
{
    const struct setting *setting = key->setting;
    char *text = text_of_key(key, owner), *rest = text;

    if (!*text)
        fprintf(out, "%s =\n", setting->key);
    else if (!value_is_secret(setting))
        while (rest)
            fprintf(out, "%s = %s\n", setting->key, strsep(&rest, "\n"));
    else if (value_is_list(setting))
        print_hidden_pairs(setting->key, config_key_field(key, owner), out);
    else
        fprintf(out, "# %s = (hidden)\n", setting->key);
    free(text);
}

static bool rule_has(const struct config_rule *rule, const struct config_key *key)
{
    const void *field = config_key_field(key, rule);

    if (key->policy_bit)
        return rule->rule.given & key->policy_bit;
    return key->setting->type == SETTING_TEXT ? *(char *const *)field != NULL
                                              : *(const uint64_t *)field != 0;
}

static void print_rule(const struct config_rule *rule, FILE *out)
{
    fprintf(out, "\n[rule %s]\n", rule->name);
    for (const struct config_key *key = config_rule_keys(); key->section; key++)
        if (rule_has(rule, key))
            print_key(key, rule, out);
}

void config_print(const struct config *config, FILE *out)
{
    const char *section = "";

    for (const struct config_key *key = config_keys(); key->section; key++) {
        if (strcmp(section, key->section) != 0)
            fprintf(out, "%s[%s]\n", *section ? "\n" : "", key->section);
        section = key->section;
        print_key(key, config, out);
    }
    for (size_t i = 0; i < config->tracking.rule_count; i++)
        print_rule(&config->rules[i], out);
}

void config_list_restart_keys(const struct config *running, const struct config *wanted,
                              struct buffer *names)
{
    for (const struct config_key *key = config_keys(); key->section; key++) {
        char *before = text_of_key(key, running), *after = text_of_key(key, wanted);
        if (!key->reloadable && strcmp(before, after) != 0)
            buffer_format(names, "%s%s.%s", names->length ? ", " : "", key->section,
                          key->setting->key);
        free(before);
        free(after);
    }
}
