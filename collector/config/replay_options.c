#include "collector/config/replay_options.h"

#include "parsers/address.h"
#include "support/clock.h"

static bool check_address(const char *text, struct error *error)
{
    return address_parse(text, &(struct address){0}) ||
           error_set(error, "'%.80s' is not an IP address", text);
}

const struct setting replay_settings[] = {
    {.key = "router",
     .flag = "router",
     .type = SETTING_TEXT,
     .argument = "ADDR",
     .offset = offsetof(struct replay_options, router),
     .check = check_address,
     .help = "The address to show for the router, since raw BMP and MRT files do not hold it."},
    {.key = "patience",
     .flag = "patience",
     .type = SETTING_DURATION,
     .preset = "30s",
     .offset = offsetof(struct replay_options, patience_us),
     .minimum = 100 * MILLISECOND,
     .help = "How long a replay waits for a sink that accepts no events."},
    {0},
};
