#include "collector/config/config.h"

#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

#include "collector/config/builder.h"
#include "collector/config/keys.h"
#include "collector/config/value.h"
#include "support/memory.h"

static bool apply_presets(struct builder *builder, const struct text_list *presets,
                          struct error *error)
{
    for (const struct config_key *key = config_keys(); key->section; key++)
        if (key->setting->preset && !builder_assign(builder, key->section, key->setting->key,
                                                    key->setting->preset, 0, error))
            return false;
    builder_next_layer(builder);
    for (size_t i = 0; presets && i < presets->count; i++)
        if (!builder_assign_text(builder, presets->items[i], error))
            return false;
    return true;
}

static bool apply_layers(struct builder *builder, const struct config_request *request,
                         struct error *error)
{
    if (!apply_presets(builder, request->presets, error))
        return false;
    builder_next_layer(builder);
    if (request->path && !builder_read_file(builder, request->path, error))
        return false;
    builder_next_layer(builder);
    for (size_t i = 0; i < request->override_count; i++)
        if (!builder_assign_text(builder, request->overrides[i].assignment, error))
            return error_set(error, "%s: %s", request->overrides[i].origin, error->message);
    return true;
}

static void compile_rules(struct config *config)
{
    struct tracking_options *sessions = &config->tracking;

    sessions->rules = must_calloc(sessions->rule_count + 1, sizeof *sessions->rules);
    for (size_t i = 0; i < sessions->rule_count; i++) {
        const struct config_rule *written = &config->rules[i];
        sessions->rules[i] = written->rule;
        if (written->router)
            prefix_parse(written->router, &sessions->rules[i].router);
        if (written->peer)
            prefix_parse(written->peer, &sessions->rules[i].peer);
        sessions->rules[i].has_peer_rd =
            written->peer_rd && rd_parse(written->peer_rd, &sessions->rules[i].peer_rd);
    }
}

static char *host_name(void)
{
    char name[HOST_NAME_MAX + 1] = "";

    return must_strdup(gethostname(name, HOST_NAME_MAX) == 0 && *name ? name : "ribtide");
}

struct config *config_load(const struct config_request *request, struct error *error)
{
    struct config *config = must_calloc(1, sizeof *config);
    struct builder builder = {
        .config = config, .only_section = request->only_section, .unread_key = request->unread_key};
    bool valid = apply_layers(&builder, request, error);

    builder_next_layer(&builder);
    if (!valid) {
        config_free(config);
        return NULL;
    }
    compile_rules(config);
    if (!config->delivery.collector)
        config->delivery.collector = host_name();
    return config;
}

static void clear_values(const struct config_key *keys, void *owner)
{
    for (const struct config_key *key = keys; key->section; key++)
        value_clear(key->setting, config_key_field(key, owner));
}

void config_free(struct config *config)
{
    if (!config)
        return;
    for (size_t i = 0; i < config->tracking.rule_count; i++) {
        clear_values(config_rule_keys(), &config->rules[i]);
        free(config->rules[i].name);
    }
    clear_values(config_keys(), config);
    free(config->tracking.rules);
    free(config->rules);
    free(config);
}

bool config_check(const struct config *config, struct error *error)
{
    return connection_options_check(&config->connections, error) &&
           http_check(&config->http, error) && delivery_check(&config->delivery, error);
}
