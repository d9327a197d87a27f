#include "collector/connections/record_name.h"

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "support/clock.h"
#include "support/memory.h"

#define TIME_FORMAT "_%Y%m%dT%H%M%SZ_"

static void replace(char *text, char from, char to)
{
    while ((text = strchr(text, from)))
        *text = to;
}

char *record_name_format(const struct endpoint *router, int64_t wall_us)
{
    char address[ADDRESS_TEXT_SIZE], time[TIME_TEXT_SIZE];
    time_t seconds = wall_us / SECOND;
    struct tm parts;

    address_format(&router->address, address);
    replace(address, ':', '-');
    strftime(time, sizeof time, TIME_FORMAT, gmtime_r(&seconds, &parts));
    /* "0::1" is "::1", and does not look like a flag. */
    return must_format("%s%s%s%u.bmp", *address == '-' ? "0" : "", address, time, router->port);
}

bool record_name_parse(const char *path, struct endpoint *router)
{
    const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
    size_t length = strcspn(name, "_");
    const char *port = strptime(name + length, TIME_FORMAT, &(struct tm){0});
    char address[ADDRESS_TEXT_SIZE];
    struct address parsed;

    snprintf(address, sizeof address, "%.*s", (int)length, name);
    replace(address, '-', ':');
    if (!port || !address_parse(address, &parsed))
        return false;
    *router = (struct endpoint){parsed, (uint16_t)strtoul(port, NULL, 10)};
    return true;
}
