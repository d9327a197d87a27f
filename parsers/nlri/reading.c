#include "parsers/nlri/reading.h"

/* A path identifier this large starts with what could be a prefix length. */
#define LARGE_PATH_ID (UINT32_C(1) << 24)

struct nlri_trial nlri_try(struct nlri_block block)
{
    struct nlri_trial trial = {0};
    struct cursor start = block.bytes;
    size_t default_routes = 0;
    bool unusual = false, large_path_id = false;
    struct nlri nlri;

    while (nlri_next(&block, &nlri)) {
        /* Each zero octet of a small path identifier reads as a default route. */
        default_routes += nlri.wire.length == 1 && !block.add_path;
        large_path_id |= nlri.path_id >= LARGE_PATH_ID;
        unusual |= nlri.unusual;
        trial.count++;
        trial.sound = cursor_between(start, &block.bytes);
    }
    if (unusual || default_routes > 1)
        trial.sound_doubt = DOUBT_GRAVE;
    else if (large_path_id || (default_routes && trial.count > 1))
        trial.sound_doubt = DOUBT_SLIGHT;
    trial.doubt = block.bytes.failed ? DOUBT_FAILED : trial.sound_doubt;
    return trial;
}

struct nlri_trial nlri_choose_reading(struct nlri_block block, struct nlri_reading *reading)
{
    block.add_path = reading->add_path;
    struct nlri_trial present = nlri_try(block);
    if (reading->confirmed && present.doubt <= DOUBT_SLIGHT)
        return present;

    block.add_path = !reading->add_path;
    struct nlri_trial other = nlri_try(block);
    if (other.doubt >= present.doubt || other.doubt >= DOUBT_GRAVE) {
        reading->confirmed |= present.doubt <= DOUBT_SLIGHT && other.doubt >= DOUBT_GRAVE;
        return present;
    }
    *reading = (struct nlri_reading){block.add_path, .confirmed = present.doubt >= DOUBT_GRAVE};
    return other;
}
