/* Every configuration key, gathered from the modules' tables. For the main thread. */
#pragma once

#include <stdint.h>

#include "support/setting.h"

/* Which commands have a use for a key, and so offer its flag. */
enum key_use { USE_SERVE = 1, USE_REPLAY = 2, USE_STATUS = 4 };

struct config_key {
    const char *section;
    const struct setting *setting;
    size_t offset; /* in struct config, or for a rule's key in struct config_rule */
    unsigned uses;
    bool reloadable;
    uint64_t policy_bit; /* in a rule's `given` */
};

/* Each ends with a NULL section, and keeps the keys of one section together. */
const struct config_key *config_keys(void);
const struct config_key *config_rule_keys(void);

static inline void *config_key_field(const struct config_key *key, const void *owner)
{
    return (char *)owner + key->offset;
}
