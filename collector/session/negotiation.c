#include "collector/session/negotiation.h"

enum { MAX_ADD_PATH_OCTETS = 1024 };

static void speaker_free(struct speaker *speaker)
{
    buffer_free(&speaker->add_path);
    buffer_free(&speaker->parameters);
    *speaker = (struct speaker){0};
}

static void learn_add_path(struct speaker *speaker, struct cursor value)
{
    struct family family;
    uint8_t mode;

    while (add_path_next(&value, &family, &mode) &&
           speaker->add_path.length < MAX_ADD_PATH_OCTETS) {
        if (speaker_add_path(speaker, family) == mode)
            continue;
        buffer_put_u16(&speaker->add_path, family.afi);
        buffer_put_u8(&speaker->add_path, family.safi);
        buffer_put_u8(&speaker->add_path, mode);
    }
}

void negotiation_learn(struct negotiation *negotiation, enum direction sender,
                       const struct bgp_open *open, bool merge)
{
    struct speaker *speaker = &negotiation->speakers[sender];
    struct capability_walk walk = capabilities_of(open);
    struct capability capability;
    struct buffer parameters = {0};

    if (!merge)
        speaker_free(speaker);
    while (capability_next(&walk, &capability)) {
        speaker->capabilities[capability.code / 64] |= UINT64_C(1) << capability.code % 64;
        if (capability.code == CAPABILITY_ADD_PATH)
            learn_add_path(speaker, capability.value);
    }
    buffer_put(&parameters, open->parameters.data, open->parameters.length);
    buffer_free(&speaker->parameters);
    speaker->known = true;
    speaker->parameters = parameters;
    speaker->open = *open;
    speaker->open.parameters = cursor_of(parameters.data, parameters.length);
}

void negotiation_free(struct negotiation *negotiation)
{
    speaker_free(&negotiation->speakers[DIRECTION_IN]);
    speaker_free(&negotiation->speakers[DIRECTION_OUT]);
}

bool speaker_has(const struct speaker *speaker, uint8_t capability)
{
    return speaker->capabilities[capability / 64] >> capability % 64 & 1;
}

bool negotiated(const struct negotiation *negotiation, uint8_t capability)
{
    return speaker_has(&negotiation->speakers[DIRECTION_IN], capability) &&
           speaker_has(&negotiation->speakers[DIRECTION_OUT], capability);
}

unsigned speaker_add_path(const struct speaker *speaker, struct family family)
{
    struct cursor entries = cursor_of(speaker->add_path.data, speaker->add_path.length);
    struct family listed;
    uint8_t mode, last = 0;

    while (add_path_next(&entries, &listed, &mode))
        if (family_equal(listed, family))
            last = mode;
    return last;
}

/* RFC 7911, 5 */
bool negotiated_add_path(const struct negotiation *negotiation, struct family family,
                         enum direction direction)
{
    return (speaker_add_path(&negotiation->speakers[direction], family) & ADD_PATH_SEND) &&
           (speaker_add_path(&negotiation->speakers[!direction], family) & ADD_PATH_RECEIVE);
}
