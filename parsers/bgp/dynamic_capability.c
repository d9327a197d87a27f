/* A revision has one of two forms, and nothing but its lengths tells which:
 *
 *     FRR:        action (1 octet), code (1), length (1), value
 *     the draft:  flags and action (1), sequence number (4), code (1), length (2), value */
#include "parsers/bgp/dynamic_capability.h"

enum { FLAG_ACKNOWLEDGEMENT = 0x80, FLAG_REMOVE = 0x01, SEQUENCE_OCTETS = 4 };

/* Returns the revision's flags. */
static uint8_t read_revision(struct revision_walk *walk, struct capability *capability)
{
    struct cursor *list = &walk->list;
    uint8_t flags = cursor_u8(list);

    cursor_skip(list, walk->sequenced ? SEQUENCE_OCTETS : 0);
    capability->code = cursor_u8(list);
    capability->value = walk->sequenced ? cursor_sized16(list) : cursor_sized8(list);
    /* Code 0 is reserved, and is how a small sequence number reads in FRR's form. */
    if (!capability->code || (!walk->sequenced && flags > FLAG_REMOVE))
        cursor_fail(list);
    return flags;
}

static bool parses(struct revision_walk walk)
{
    struct capability capability;

    while (walk.list.length)
        read_revision(&walk, &capability);
    return !walk.list.failed;
}

const char *bgp_capability_message_read(struct cursor body, struct revision_walk *walk)
{
    *walk = (struct revision_walk){.list = body};
    walk->sequenced = !parses(*walk);
    if (parses(*walk))
        return NULL;
    *walk = (struct revision_walk){0};
    return "a capability in it is invalid or overruns the message";
}

bool capability_revision_next(struct revision_walk *walk, struct capability_revision *revision)
{
    while (walk->list.length) {
        uint8_t flags = read_revision(walk, &revision->capability);
        revision->removes = flags & FLAG_REMOVE;
        if (!(flags & FLAG_ACKNOWLEDGEMENT))
            return true;
    }
    return false;
}
