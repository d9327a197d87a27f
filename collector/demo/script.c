/* Each peer comes up, dumps its table, and then performs its acts. A call works out from the time
 * how many blocks each of those should have sent by now, and appends the ones that are due. */
#include "collector/demo/script.h"

#include <stdlib.h>

#include "support/clock.h"
#include "support/memory.h"

#define ANSWER_DELAY (300 * MILLISECOND)
#define RESTORE_AHEAD (20 * SECOND)
#define DOWN_FOR (12 * SECOND)

enum { CHANGING_BLOCK_EVERY = 25, LAST_REFRESH_ID = 4095, REJECTED_ORIGINS = 4 };

static const struct demo_metrics usual;

enum act_phase { ACT_RESTING, ACT_REQUESTED, ACT_SENDING, ACT_PURGED };
enum peer_phase { PEER_DOWN, PEER_DUMPING, PEER_SETTLED };

struct act_state {
    enum act_phase phase;
    int64_t starts_us; /* this round, or the next */
    unsigned sent_blocks;
    uint16_t refresh_id;
};

struct peer_state {
    enum peer_phase phase;
    int64_t up_us; /* when it came up, or will */
    unsigned dumped_blocks;
    uint16_t last_refresh_id;
    bool strict_policy, lacks_first_block;
    int64_t settled_us, wavered_us;
    struct act_state acts[DEMO_MAX_ACTS];
};

struct demo_script {
    unsigned index, outages;
    int64_t now_us;
    struct peer_state peers[DEMO_MAX_PEERS];
};

/* One peer at one moment. */
struct turn {
    struct demo_writer writer;
    const struct demo_role *role;
    struct peer_state *peer;
    bool mirrors;
    unsigned lacking_blocks;
    int64_t now_us;
};

static unsigned every_report(const struct turn *turn)
{
    return (turn->mirrors ? AS_MIRRORED : 0) | AS_PRE_POLICY | AS_POST_POLICY;
}

static unsigned blocks_due(unsigned blocks, int64_t elapsed_us, unsigned takes)
{
    int64_t due = blocks * elapsed_us / (takes * SECOND);

    return due < blocks ? (unsigned)due : blocks;
}

static struct demo_scope blocks_of(const struct turn *turn, const struct demo_act *act)
{
    return act->scope.blocks ? act->scope : (struct demo_scope){0, turn->role->peer.blocks};
}

static void mirror_refresh(const struct turn *turn, const struct demo_act *act,
                           const struct act_state *state, enum demo_refresh message)
{
    if (turn->mirrors)
        demo_put_refresh(&turn->writer, message, state->refresh_id, act->scope);
}

static void request(const struct turn *turn, const struct demo_act *act, struct act_state *state)
{
    turn->peer->last_refresh_id = turn->peer->last_refresh_id % LAST_REFRESH_ID + 1;
    *state = (struct act_state){ACT_REQUESTED, state->starts_us, 0, turn->peer->last_refresh_id};
    turn->peer->strict_policy ^= act->switches_policy;
    mirror_refresh(turn, act, state, DEMO_REQUEST);
}

/* A few blocks come back with another MED each round. Monitoring need not repeat the others, but
 * without mirroring it is all there is to see. */
static void resend(const struct turn *turn, const struct act_state *state, unsigned block)
{
    bool changes = turn->mirrors && block % CHANGING_BLOCK_EVERY == 0;

    demo_put_announcement(&turn->writer,
                          turn->mirrors && !changes ? AS_MIRRORED : every_report(turn), block,
                          (struct demo_metrics){.med = changes ? state->refresh_id : 0});
}

/* The router runs its stored copy through the policy, so only the post-policy view moves. The
 * strict policy rejects some origins, prefers the routes of one community and shuns those of
 * another. */
static void apply_policy(const struct turn *turn, unsigned block)
{
    static const struct demo_metrics by_community[] = {{.local_pref = 200}, {.med = 50}};
    bool rejected = demo_origin_of(block) < REJECTED_ORIGINS;
    unsigned community = block % DEMO_COMMUNITIES;

    if (!rejected && community >= COUNT_OF(by_community))
        return;
    if (!turn->peer->strict_policy)
        demo_put_announcement(&turn->writer, AS_POST_POLICY, block, usual);
    else if (rejected)
        demo_put_withdrawal(&turn->writer, AS_POST_POLICY, block);
    else
        demo_put_announcement(&turn->writer, AS_POST_POLICY, block, by_community[community]);
}

static void finish(const struct turn *turn, const struct demo_act *act, struct act_state *state)
{
    struct demo_scope scope = blocks_of(turn, act);

    mirror_refresh(turn, act, state, DEMO_END);
    for (unsigned i = scope.blocks - act->omitted_blocks; i < scope.blocks; i++)
        demo_put_withdrawal(&turn->writer, AS_PRE_POLICY | (act->survives ? 0 : AS_POST_POLICY),
                            scope.first + i);
    state->phase = ACT_PURGED;
    state->starts_us += act->every * SECOND;
}

static void restore(const struct turn *turn, const struct demo_act *act, struct act_state *state)
{
    struct demo_scope scope = blocks_of(turn, act);

    for (unsigned i = scope.blocks - act->omitted_blocks; i < scope.blocks; i++)
        demo_put_announcement(&turn->writer, every_report(turn), scope.first + i, usual);
    state->phase = ACT_RESTING;
}

static void drop_session(const struct turn *turn)
{
    demo_put_peer_down(&turn->writer, turn->role->shutdown_message);
    *turn->peer = (struct peer_state){PEER_DOWN, .up_us = turn->now_us + DOWN_FOR};
}

static void go_on_sending(const struct turn *turn, const struct demo_act *act,
                          struct act_state *state)
{
    struct demo_scope scope = blocks_of(turn, act);
    unsigned blocks = scope.blocks - act->omitted_blocks;
    int64_t elapsed_us = turn->now_us - state->starts_us - ANSWER_DELAY;
    int64_t stalls_us = act->takes * SECOND * act->stall_percent / 100;
    int64_t resumes_us = stalls_us + act->stall_for * SECOND;

    if (elapsed_us >= resumes_us && act->drops_session) {
        drop_session(turn);
        return;
    }
    if (elapsed_us > stalls_us)
        elapsed_us = stalls_us + (elapsed_us > resumes_us ? elapsed_us - resumes_us : 0);
    for (; state->sent_blocks < blocks_due(blocks, elapsed_us, act->takes); state->sent_blocks++) {
        if (act->switches_policy)
            apply_policy(turn, scope.first + state->sent_blocks);
        else
            resend(turn, state, scope.first + state->sent_blocks);
    }
    if (state->sent_blocks == blocks)
        finish(turn, act, state);
}

static void advance_act(const struct turn *turn, const struct demo_act *act,
                        struct act_state *state)
{
    if (state->phase == ACT_RESTING && turn->now_us >= state->starts_us) {
        request(turn, act, state);
    } else if (state->phase == ACT_REQUESTED && turn->now_us >= state->starts_us + ANSWER_DELAY) {
        mirror_refresh(turn, act, state, DEMO_BEGIN);
        state->phase = ACT_SENDING;
    } else if (state->phase == ACT_SENDING) {
        go_on_sending(turn, act, state);
    } else if (state->phase == ACT_PURGED && turn->now_us >= state->starts_us - RESTORE_AHEAD) {
        restore(turn, act, state);
    }
}

static void go_on_dumping(const struct turn *turn)
{
    const struct demo_role *role = turn->role;
    struct peer_state *peer = turn->peer;
    unsigned blocks = role->peer.blocks - turn->lacking_blocks;
    unsigned due = blocks_due(blocks, turn->now_us - peer->up_us, role->dump_takes);

    for (; peer->dumped_blocks < due; peer->dumped_blocks++) {
        unsigned unseen = peer->dumped_blocks < blocks - role->rejected_blocks ? 0 : AS_POST_POLICY;
        demo_put_announcement(&turn->writer, every_report(turn) & ~unseen, peer->dumped_blocks,
                              usual);
    }
    if (due < blocks)
        return;
    demo_put_end_of_rib(&turn->writer, every_report(turn));
    peer->phase = PEER_SETTLED;
    peer->settled_us = peer->wavered_us = turn->now_us;
    for (size_t i = 0; i < DEMO_MAX_ACTS; i++)
        peer->acts[i].starts_us = turn->now_us + role->acts[i].first_at * SECOND;
}

static void waver(const struct turn *turn)
{
    struct peer_state *peer = turn->peer;

    peer->wavered_us = turn->now_us;
    peer->lacks_first_block = !peer->lacks_first_block;
    if (peer->lacks_first_block)
        demo_put_withdrawal(&turn->writer, every_report(turn), 0);
    else
        demo_put_announcement(&turn->writer, every_report(turn), 0, usual);

    unsigned blocks = turn->role->peer.blocks - peer->lacks_first_block;
    demo_put_statistics(&turn->writer, blocks * ROUTES_PER_BLOCK,
                        (blocks - turn->role->rejected_blocks) * ROUTES_PER_BLOCK);
}

static bool is_due(const struct turn *turn, int64_t since_us, unsigned seconds)
{
    return seconds && turn->peer->phase == PEER_SETTLED &&
           turn->now_us >= since_us + seconds * SECOND;
}

static void advance_peer(const struct turn *turn)
{
    struct peer_state *peer = turn->peer;

    if (peer->phase == PEER_DOWN && turn->now_us >= peer->up_us) {
        demo_put_peer_up(&turn->writer);
        peer->phase = PEER_DUMPING;
    }
    if (peer->phase == PEER_DUMPING)
        go_on_dumping(turn);
    for (size_t i = 0; i < DEMO_MAX_ACTS && peer->phase == PEER_SETTLED; i++)
        if (turn->role->acts[i].takes)
            advance_act(turn, &turn->role->acts[i], &peer->acts[i]);
    if (is_due(turn, peer->wavered_us, turn->role->unsteady_every))
        waver(turn);
    if (is_due(turn, peer->settled_us, turn->role->up_for))
        drop_session(turn);
}

struct demo_script *demo_script_begin(unsigned index, unsigned outages, struct buffer *out)
{
    struct demo_script *script = must_calloc(1, sizeof *script);

    script->index = index;
    script->outages = outages;
    demo_put_initiation(out, demo_cast[index].name, demo_cast[index].description);
    return script;
}

void demo_script_advance(struct demo_script *script, int64_t elapsed_us, int64_t wall_us,
                         struct buffer *out)
{
    const struct demo_router *router = &demo_cast[script->index];

    script->now_us += elapsed_us;
    for (size_t i = 0; i < DEMO_MAX_PEERS && router->roles[i].peer.address; i++)
        advance_peer(&(struct turn){
            .writer = {out, &router->roles[i].peer, (uint8_t)(script->index + 1), wall_us},
            .role = &router->roles[i],
            .peer = &script->peers[i],
            .mirrors = router->mirrors,
            .lacking_blocks = script->outages % 2 ? router->roles[i].lost_in_outage : 0,
            .now_us = script->now_us,
        });
}

bool demo_script_is_over(const struct demo_script *script)
{
    unsigned lasts = demo_cast[script->index].connected_for;

    return lasts && script->now_us >= lasts * SECOND;
}

void demo_script_free(struct demo_script *script)
{
    free(script);
}
