#include "collector/config/keys.h"

#include "collector/config/config.h"
#include "support/memory.h"

static const char *const log_level_names[] = {"error", "warning", "info", "debug", NULL};

static const struct setting collector_settings[] = {
    {.key = "data_dir",
     .flag = "data-dir",
     .type = SETTING_TEXT,
     .argument = "DIR",
     .offset = offsetof(struct config, delivery.data_dir),
     .help = "The directory for the outbox and history. If unset, serve uses ./ribtide-data."},
    {.key = "name",
     .flag = "name",
     .type = SETTING_TEXT,
     .argument = "NAME",
     .offset = offsetof(struct config, delivery.collector),
     .help = "Tells apart collectors that share a sink. If unset, it is the host name."},
    {.key = "workers",
     .flag = "workers",
     .type = SETTING_NUMBER,
     .preset = "0",
     .maximum = 256,
     .offset = offsetof(struct config, workers),
     .help = "The number of threads that read from routers. 0 means one for each core."},
    {0},
};

static const struct setting log_settings[] = {
    {.key = "log_level",
     .flag = "log-level",
     .type = SETTING_CHOICE,
     .argument = "LEVEL",
     .offset = offsetof(struct config, log_level),
     .preset = "info",
     .choices = log_level_names,
     .help = "The least severe kind of message that is logged to standard error."},
    {0},
};

static bool check_rd(const char *text, struct error *error)
{
    return rd_parse(text, &(uint64_t){0}) ||
           error_set(error, "'%.80s' is not a route distinguisher such as 64500:2", text);
}

static const struct setting condition_settings[] = {
    {.key = "router",
     .type = SETTING_TEXT,
     .check = check_prefix,
     .offset = offsetof(struct config_rule, router),
     .help = "The router's address is in this prefix."},
    {.key = "router_name",
     .type = SETTING_TEXT,
     .offset = offsetof(struct config_rule, rule.router_name),
     .help = "The router's name matches this shell pattern."},
    {.key = "peer",
     .type = SETTING_TEXT,
     .check = check_prefix,
     .offset = offsetof(struct config_rule, peer),
     .help = "The peer's address is in this prefix."},
    {.key = "peer_asn",
     .type = SETTING_NUMBER,
     .minimum = 1,
     .maximum = UINT32_MAX,
     .offset = offsetof(struct config_rule, rule.peer_asn),
     .help = "The peer has this AS number."},
    {.key = "peer_rd",
     .type = SETTING_TEXT,
     .check = check_rd,
     .offset = offsetof(struct config_rule, peer_rd),
     .help = "The peer has this distinguisher; 0:0 stands for none."},
    {0},
};

struct table {
    const char *section;
    const struct setting *settings;
    size_t offset;
    unsigned uses;
    bool reloadable;
};

static struct config_key *gather(const struct table *tables, size_t table_count)
{
    struct buffer keys = {0};

    for (const struct table *table = tables; table < tables + table_count; table++)
        for (const struct setting *setting = table->settings; setting->key; setting++) {
            struct config_key key = {
                table->section, setting,           table->offset + setting->offset,
                table->uses,    table->reloadable, policy_bit(setting)};
            buffer_put(&keys, &key, sizeof key);
        }
    buffer_put(&keys, &(struct config_key){0}, sizeof(struct config_key));
    return (struct config_key *)keys.data;
}

#define IN_CONFIG(member) offsetof(struct config, member)

const struct config_key *config_keys(void)
{
    static const struct config_key *keys;
    const unsigned both = USE_SERVE | USE_REPLAY;
    const struct table tables[] = {
        {"collector", collector_settings, 0, both, false},
        {"collector", log_settings, 0, both, true},
        {"bmp", socket_settings, IN_CONFIG(connections), USE_SERVE, false},
        {"bmp", admission_settings, IN_CONFIG(connections), USE_SERVE, true},
        {"bmp", record_settings, IN_CONFIG(connections.record), USE_SERVE, false},
        {"http", http_settings, IN_CONFIG(http), USE_SERVE | USE_STATUS, false},
        {"http", tls_settings, IN_CONFIG(http), USE_SERVE, true},
        {"rpki", rpki_settings, IN_CONFIG(rpki), USE_SERVE, false},
        {"tap", capture_settings, IN_CONFIG(capture), both, false},
        {"replay", replay_settings, IN_CONFIG(replay), USE_REPLAY, true},
        {"routers", memory_settings, IN_CONFIG(tracking.memory), both, true},
        {"refresh", policy_settings, IN_CONFIG(tracking.policy), both, true},
        {"alerts", outage_settings, IN_CONFIG(tracking.policy), both, true},
        {"limits", connection_limit_settings, IN_CONFIG(connections), USE_SERVE, true},
        {"limits", tracking_limit_settings, IN_CONFIG(tracking.limits), both, true},
        {"outbox", outbox_settings, IN_CONFIG(delivery.outbox), both, false},
        {"jsonl", jsonl_driver.settings, IN_CONFIG(delivery.jsonl), both, false},
        {"kafka", kafka_driver.settings, IN_CONFIG(delivery.kafka), both, false},
        {"postgres", postgres_driver.settings, IN_CONFIG(delivery.postgres), both, false},
        {"sqlite", sqlite_driver.settings, IN_CONFIG(delivery.sqlite), both, false},
        {"webhook", webhook_driver.settings, IN_CONFIG(delivery.webhook), both, false},
    };

    if (!keys)
        keys = gather(tables, COUNT_OF(tables));
    return keys;
}

const struct config_key *config_rule_keys(void)
{
    static const struct config_key *keys;
    static const struct table tables[] = {
        {"rule", condition_settings, 0, 0, true},
        {"rule", policy_settings, offsetof(struct config_rule, rule.policy), 0, true},
        {"rule", outage_settings, offsetof(struct config_rule, rule.policy), 0, true},
        {"rule", peer_name_settings, offsetof(struct config_rule, rule.policy), 0, true},
    };

    if (!keys)
        keys = gather(tables, COUNT_OF(tables));
    return keys;
}
