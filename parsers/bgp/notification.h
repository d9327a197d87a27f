/* NOTIFICATION (RFC 4271, 4.5). */
#pragma once

#include "parsers/fields.h"

struct bgp_notification {
    uint8_t code, subcode;
    struct cursor data;
};

const char *bgp_notification_read(struct cursor body, struct bgp_notification *notification);
/* RFC 8538, 3 */
bool notification_is_hard_reset(const struct bgp_notification *notification);
void bgp_notification_describe(const struct bgp_notification *notification, struct fields *fields);
