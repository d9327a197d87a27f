/* What the operator can say about BMP connections. */
#pragma once

#include "collector/connections/recorder.h"
#include "collector/net/endpoint.h"
#include "collector/net/prefix_list.h"

struct connection_options {
    struct text_list listen; /* endpoints; "off" stands for none */
    struct text_list connect;
    struct text_list md5; /* "PREFIX=KEY" */
    int64_t retry_min_us, retry_max_us;
    int64_t keepalive_us;

    struct text_list allow, proxy_from; /* prefixes */
    uint64_t max_connections, max_per_address;
    int64_t message_timeout_us;

    struct record_options record;
};

/* Each of struct connection_options. The first take effect at start only. */
extern const struct setting socket_settings[], admission_settings[], connection_limit_settings[];

/* Refuses to take routers from beyond loopback without an allow-list. */
bool connection_options_check(const struct connection_options *options, struct error *error);

/* For an item of `listen`. False for "off". */
bool listed_endpoint(const char *item, struct endpoint *endpoint);
/* Splits an item of `md5`. Returns the key, inside `item`; NULL if the prefix is malformed. */
const char *md5_item_parse(const char *item, struct prefix *prefix);
