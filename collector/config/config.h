/* The whole configuration: each module's defaults, then a file, then the command line. */
#pragma once

#include <stdio.h>

#include "collector/capture/capture.h"
#include "collector/config/replay_options.h"
#include "collector/connections/options.h"
#include "collector/http/server.h"
#include "collector/rpki/validators.h"

/* A [rule NAME] section as written. */
struct config_rule {
    char *name;
    char *router, *peer, *peer_rd;
    struct policy_rule rule;
};

struct config {
    uint64_t workers; /* 0: one per core */
    unsigned log_level;
    struct connection_options connections;
    struct http_options http;
    struct rpki_options rpki;
    struct capture_options capture;
    struct replay_options replay;
    struct tracking_options tracking;
    struct delivery_options delivery;
    struct config_rule *rules; /* as many as `tracking` has, which borrows their text */
};

struct config_override {
    char *assignment; /* "section.key=value" */
    char *origin;     /* the flag, for messages */
};

struct config_request {
    const struct text_list *presets; /* assignments that the file may change; may be NULL */
    const char *path;                /* NULL for no file */
    struct config_override *overrides;
    size_t override_count;
    const char *only_section; /* the values of others are not read; NULL for all */
    const char *unread_key;   /* nor is the file's value of this key; may be NULL */
};

/* NULL on a mistake, which the error places by file, line and key, or by flag. */
struct config *config_load(const struct config_request *request, struct error *error);
void config_free(struct config *config);
/* Checks what `serve` needs of the keys together. Touches neither network nor disk. */
bool config_check(const struct config *config, struct error *error);

/* Writes every key in the file's own format, secrets as comments without their values. */
void config_print(const struct config *config, FILE *out);
/* Lists the keys that differ and that a running collector cannot take up. */
void config_list_restart_keys(const struct config *running, const struct config *wanted,
                              struct buffer *names);
