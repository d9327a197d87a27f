#include "collector/config/builder.h"

#include <stdlib.h>

#include "collector/config/keys.h"
#include "collector/config/suggest.h"
#include "collector/config/value.h"
#include "support/memory.h"

/* inih cuts a section's heading at 49 bytes without a word. */
enum { RULE_NAME_LIMIT = 40 };

struct given_key {
    const struct config_key *key;
    const char *rule; /* its name, by identity; NULL outside rules */
    unsigned line;
};

void builder_next_layer(struct builder *builder)
{
    free(builder->given);
    builder->given = NULL;
    builder->given_count = 0;
}

/* NULL if the section is no rule. */
static const char *rule_name(const char *section)
{
    if (strcspn(section, " \t") != strlen("rule") || strncmp(section, "rule", strlen("rule")) != 0)
        return NULL;
    section += strlen("rule");
    return section + strspn(section, " \t");
}

bool builder_check_section(const char *section, struct error *error)
{
    struct suggestion near = {.typed = section};
    const char *rule = rule_name(section);

    if (rule)
        return (*rule && strlen(rule) <= RULE_NAME_LIMIT) ||
               error_set(error, "a rule needs a name of 1 to %d bytes, as in [rule edge]",
                         RULE_NAME_LIMIT);
    for (const struct config_key *key = config_keys(); key->section; key++) {
        if (strcmp(key->section, section) == 0)
            return true;
        suggestion_offer(&near, key->section);
    }
    if (near.best)
        return error_set(error, "unknown section [%s]; did you mean [%s]?", section, near.best);
    return error_set(error, "unknown section [%s]", section);
}

static struct config_rule *find_or_add_rule(struct config *config, const char *name)
{
    size_t count = config->tracking.rule_count;

    for (size_t i = 0; i < count; i++)
        if (strcmp(config->rules[i].name, name) == 0)
            return &config->rules[i];
    config->rules = must_realloc(config->rules, count + 1, sizeof *config->rules);
    config->rules[count] = (struct config_rule){.name = must_strdup(name)};
    return &config->rules[config->tracking.rule_count++];
}

static bool key_is_called(const struct config_key *key, const char *name)
{
    size_t length = strlen(key->setting->key);

    return strncmp(name, key->setting->key, length) == 0 &&
           (!name[length] || (name[length] == '.' && key->setting->type == SETTING_PAIRS));
}

static const struct config_key *find_key(const struct config_key *keys, const char *section,
                                         const char *name)
{
    for (const struct config_key *key = keys; key->section; key++)
        if ((!section || strcmp(key->section, section) == 0) && key_is_called(key, name))
            return key;
    return NULL;
}

static bool refuse_key(const char *section, const char *name, struct error *error)
{
    const struct config_key *elsewhere = find_key(config_keys(), NULL, name);
    bool in_rule = rule_name(section) != NULL;
    struct suggestion near = {.typed = name};

    for (const struct config_key *key = in_rule ? config_rule_keys() : config_keys(); key->section;
         key++)
        if (in_rule || strcmp(key->section, section) == 0)
            suggestion_offer(&near, key->setting->key);
    error_set(error, "unknown key '%.80s' in [%s]", name, section);
    if (near.best)
        return error_set(error, "%s; did you mean '%s'?", error->message, near.best);
    if (elsewhere)
        return error_set(error, "%s; there is one in [%s]", error->message, elsewhere->section);
    return false;
}

/* Returns the earlier assignment of the same key in this layer, if there is one. */
static const struct given_key *note_given(struct builder *builder, struct given_key given)
{
    for (size_t i = 0; i < builder->given_count; i++)
        if (builder->given[i].key == given.key && builder->given[i].rule == given.rule)
            return &builder->given[i];
    builder->given = must_realloc(builder->given, builder->given_count + 1, sizeof given);
    builder->given[builder->given_count++] = given;
    return NULL;
}

/* `suffix` is what follows the key in its name: ".NAME" for a pair, else nothing. */
static bool store(struct builder *builder, struct given_key given, void *field, const char *suffix,
                  const char *value, struct error *error)
{
    const struct setting *setting = given.key->setting;
    const struct given_key *earlier = note_given(builder, given);

    if (earlier && given.line && !value_is_list(setting))
        return error_set(error, "already set on line %u", earlier->line);
    if (!earlier && setting->type == SETTING_LIST)
        value_clear(setting, field);

    char *text = *suffix ? must_format("%s=%s", suffix + 1, value) : must_strdup(value);
    bool stored = value_parse(setting, field, text, error);
    free(text);
    return stored;
}

bool builder_assign(struct builder *builder, const char *section, const char *name,
                    const char *value, unsigned line, struct error *error)
{
    const struct config_key *key = rule_name(section) ? find_key(config_rule_keys(), NULL, name)
                                                      : find_key(config_keys(), section, name);
    struct given_key given = {.key = key, .line = line};
    void *owner = builder->config;

    if (!key)
        return refuse_key(section, name, error);
    if (builder->only_section && strcmp(section, builder->only_section) != 0)
        return true;
    if (line && builder->unread_key && strcmp(name, builder->unread_key) == 0)
        return true;
    if (rule_name(section)) {
        struct config_rule *rule = find_or_add_rule(builder->config, rule_name(section));
        rule->rule.given |= key->policy_bit;
        given.rule = rule->name;
        owner = rule;
    }
    return store(builder, given, config_key_field(key, owner), name + strlen(key->setting->key),
                 value, error) ||
           error_set(error, "[%s] %s: %s", section, key->setting->key, error->message);
}

bool builder_assign_text(struct builder *builder, const char *assignment, struct error *error)
{
    char *copy = must_strdup(assignment), *value = copy;
    char *name = strsep(&value, "=");
    const char *section = strsep(&name, ".");
    bool assigned = name && value ? builder_check_section(section, error) &&
                                        builder_assign(builder, section, name, value, 0, error)
                                  : error_set(error, "expected SECTION.KEY=VALUE");

    free(copy);
    return assigned;
}
