#include "collector/model/negotiation.h"

enum { MAX_LIST_OCTETS = 1024 };
enum { RESTART_NOTIFICATION_FLAG = 0x4000, RESTART_TIME_MASK = 0xfff };

static void speaker_free(struct speaker *speaker)
{
    buffer_free(&speaker->families);
    buffer_free(&speaker->add_path);
    buffer_free(&speaker->parameters);
    *speaker = (struct speaker){0};
}

struct family multiprotocol_family(struct cursor value)
{
    uint16_t afi = cursor_u16(&value);

    cursor_skip(&value, 1);
    return (struct family){afi, cursor_u8(&value)};
}

static size_t family_count(const struct speaker *speaker)
{
    return speaker->families.length / sizeof(struct family);
}

static struct family *find_family(const struct speaker *speaker, struct family family)
{
    struct family *listed = (struct family *)speaker->families.data;

    for (size_t i = 0; i < family_count(speaker); i++)
        if (family_equal(listed[i], family))
            return &listed[i];
    return NULL;
}

static void learn_family(struct speaker *speaker, struct family family, bool removes)
{
    struct family *listed = find_family(speaker, family);

    if (listed && removes)
        *listed = (struct family){0};
    else if (!listed && !removes && speaker->families.length < MAX_LIST_OCTETS)
        buffer_put(&speaker->families, &family, sizeof family);
}

/* A later entry for a family overrides an earlier one. */
static void learn_add_path(struct speaker *speaker, struct cursor value, bool removes)
{
    struct family family;
    uint8_t mode;

    while (add_path_next(&value, &family, &mode) && speaker->add_path.length < MAX_LIST_OCTETS) {
        mode = removes ? 0 : mode;
        if (speaker_add_path(speaker, family) == mode)
            continue;
        buffer_put_u16(&speaker->add_path, family.afi);
        buffer_put_u8(&speaker->add_path, family.safi);
        buffer_put_u8(&speaker->add_path, mode);
    }
}

static void learn_capability(struct speaker *speaker, struct capability capability, bool removes)
{
    uint64_t bit = UINT64_C(1) << capability.code % 64;
    uint64_t *word = &speaker->capabilities[capability.code / 64];

    *word = removes ? *word & ~bit : *word | bit;
    if (capability.code == CAPABILITY_MULTIPROTOCOL)
        learn_family(speaker, multiprotocol_family(capability.value), removes);
    else if (capability.code == CAPABILITY_ADD_PATH)
        learn_add_path(speaker, capability.value, removes);
}

void negotiation_revise(struct negotiation *negotiation, enum direction sender,
                        const struct capability_revision *revision)
{
    learn_capability(&negotiation->speakers[sender], revision->capability, revision->removes);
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
    while (capability_next(&walk, &capability))
        learn_capability(speaker, capability, false);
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
    uint8_t last = 0;

    while (entries.length) {
        uint16_t afi = cursor_u16(&entries);
        uint8_t safi = cursor_u8(&entries), mode = cursor_u8(&entries);
        if (family_equal((struct family){afi, safi}, family))
            last = mode;
    }
    return last;
}

/* RFC 7911, 5 */
bool negotiated_add_path(const struct negotiation *negotiation, struct family family,
                         enum direction direction)
{
    return (speaker_add_path(&negotiation->speakers[direction], family) & ADD_PATH_SEND) &&
           (speaker_add_path(&negotiation->speakers[!direction], family) & ADD_PATH_RECEIVE);
}

/* RFC 4760, 8: a speaker that names no family has IPv4 unicast. */
static bool speaker_has_family(const struct speaker *speaker, struct family family)
{
    if (!speaker->families.length)
        return speaker->known && family_equal(family, (struct family){AFI_IPV4, SAFI_UNICAST});
    return find_family(speaker, family);
}

bool negotiated_family(const struct negotiation *negotiation, struct family family)
{
    return speaker_has_family(&negotiation->speakers[DIRECTION_IN], family) &&
           speaker_has_family(&negotiation->speakers[DIRECTION_OUT], family);
}

bool negotiated_only(const struct negotiation *negotiation, struct family family)
{
    const struct speaker *router = &negotiation->speakers[DIRECTION_OUT];
    const struct family *listed = (const struct family *)router->families.data;

    for (size_t i = 0; i < family_count(router); i++)
        if (!family_equal(listed[i], family) && negotiated_family(negotiation, listed[i]))
            return false;
    return negotiated_family(negotiation, family);
}

/* The value of its graceful restart capability, which is empty if it has none. */
static struct cursor restart_capability(const struct speaker *speaker)
{
    struct capability_walk walk = capabilities_of(&speaker->open);
    struct capability capability;

    while (capability_next(&walk, &capability))
        if (capability.code == CAPABILITY_GRACEFUL_RESTART)
            return capability.value;
    return (struct cursor){0};
}

/* A peer that lists no family only helps others to restart. */
struct restart_terms negotiated_restart(const struct negotiation *negotiation)
{
    struct cursor peer = restart_capability(&negotiation->speakers[DIRECTION_IN]);
    struct cursor router = restart_capability(&negotiation->speakers[DIRECTION_OUT]);
    uint16_t peer_flags = cursor_u16(&peer), router_flags = cursor_u16(&router);

    return (struct restart_terms){.keeps_routes = peer.length && !router.failed,
                                  .survives_notification =
                                      peer_flags & router_flags & RESTART_NOTIFICATION_FLAG,
                                  .seconds = peer_flags & RESTART_TIME_MASK};
}
