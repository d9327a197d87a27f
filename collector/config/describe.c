#include "collector/config/describe.h"

#include <jansson.h>

#include "collector/config/keys.h"

/* These are the manual's names for the kinds of value. */
static const char *const kind_names[] = {
    [SETTING_BOOL] = "switch",   [SETTING_NUMBER] = "number", [SETTING_BYTES] = "size",
    [SETTING_DURATION] = "time", [SETTING_SHARE] = "share",   [SETTING_TEXT] = "text",
    [SETTING_SECRET] = "secret", [SETTING_CHOICE] = "choice", [SETTING_SET] = "set",
    [SETTING_LIST] = "list",     [SETTING_PAIRS] = "pairs",
};

static json_t *choices_of(const struct setting *setting)
{
    json_t *choices = json_array();

    for (size_t i = 0; setting->type == SETTING_CHOICE && setting->choices[i]; i++)
        json_array_append_new(choices, json_string(setting->choices[i]));
    return choices;
}

static json_t *describe_key(const struct config_key *key)
{
    const struct setting *setting = key->setting;
    bool reloads = key->reloadable && key->uses & USE_SERVE;

    return json_pack("{ss ss ss? ss so ss? sb ss}", "section", key->section, "key", setting->key,
                     "flag", setting->flag, "kind", kind_names[setting->type], "choices",
                     choices_of(setting), "default", setting->preset, "reloads", reloads, "help",
                     setting->help);
}

void config_describe_keys(FILE *out)
{
    for (const struct config_key *key = config_keys(); key->section; key++) {
        json_t *description = describe_key(key);
        json_dumpf(description, out, JSON_COMPACT);
        fputc('\n', out);
        json_decref(description);
    }
}
