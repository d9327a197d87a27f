#include "collector/receiver/mrt_encoding.h"

#include "collector/model/peer_state.h"
#include "collector/model/takeover.h"
#include "collector/receiver/updates.h"
#include "parsers/bgp/update.h"

/* BIRD and FRR use the ADDPATH subtypes for all families of a session that has path identifiers in
 * any. So those subtypes are only a first guess, unless the sender's OPEN rules the family out. */
static void expect_path_ids(struct table *table, const struct mrt_bgp4mp *record)
{
    const struct speaker *sender = &table->peer->negotiation.speakers[view_direction(table->view)];

    if (!record->add_path ||
        (sender->known && !(speaker_add_path(sender, table->family) & ADD_PATH_SEND)))
        table->reading = (struct nlri_reading){.add_path = false, .confirmed = true};
    else if (!table->reading.confirmed)
        table->reading.add_path = true;
}

static void prepare_tables(const struct update_source *source, const struct mrt_bgp4mp *record,
                           struct cursor body)
{
    struct bgp_update update;

    bgp_update_read(body, &update);
    for (size_t i = 0; i < update.part_count; i++) {
        struct family family = update.parts[i].family;
        struct table *table = source->outdated ? peer_peek_table(source->peer, family, source->view)
                                               : watched_table(source->peer, family, source->view);
        if (table)
            expect_path_ids(table, record);
    }
}

void mrt_receive_update(struct peer *peer, const struct mrt_bgp4mp *record, struct cursor body)
{
    enum direction sender = record->sent ? DIRECTION_OUT : DIRECTION_IN;
    struct update_source source = {peer, record->sent ? VIEW_MIRRORED_OUT : VIEW_MIRRORED_IN,
                                   record->as_width, .outdated = !peer_hear_mirrored(peer, sender)};

    peer->connection->mirrors[sender] = true;
    if (!negotiation_known(&peer->negotiation))
        prepare_tables(&source, record, body);
    receive_update(&source, body);
}
