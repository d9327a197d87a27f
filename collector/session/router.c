/* The router itself: Initiation and Termination (RFC 7854, 4.3 and 4.5). */
#include <stdlib.h>

#include "collector/session/state.h"
#include "support/memory.h"
#include "support/text.h"

enum { DESCRIPTION_SIZE = 1024 };

static void learn_identity(struct session *session, struct cursor information)
{
    struct cursor name = bmp_tlv_find(information, INFORMATION_NAME);
    struct cursor description = bmp_tlv_find(information, INFORMATION_DESCRIPTION);
    struct emitter *emitter = &session->feed.emitter;
    char text[DESCRIPTION_SIZE];

    if (description.length) {
        free(session->description);
        session->description =
            must_strdup(text_make_valid(description.data, description.length, text, sizeof text));
    }
    if (!name.length)
        return;
    emitter_flush(emitter);
    text_make_valid(name.data, name.length, emitter->router.name, sizeof emitter->router.name);
    LIST_EACH (struct peer, peer, &session->peers.all, link)
        peer_apply_policy(&session->feed, peer);
}

void router_announce(struct session *session, struct cursor information)
{
    learn_identity(session, information);
    if (!session->announced)
        session->since_us = session->feed.emitter.time_us;
    if (!session->announced)
        session->feed.emitter.router.id = router_id_of(&session->feed.emitter.router, false);
    session->announced = true;

    struct buffer *out = event_begin(about_peer(&session->feed, NULL), EVENT_ROUTER_UP);
    if (session->origin.router_port)
        json_number(out, "router_port", session->origin.router_port);
    json_text(out, "description", session->description);
    bmp_information_describe(information, INFORMATION_NAME, JSON_FIELDS(out));
    event_end(&session->feed);
}

void router_note_termination(struct session *session, struct cursor information)
{
    session->progress.terminated = true;
    session->termination.length = 0;
    buffer_put(&session->termination, information.data, information.length);
}

static void write_termination(const struct session *session, struct buffer *out)
{
    struct cursor information = cursor_of(session->termination.data, session->termination.length);
    struct cursor reason = bmp_tlv_find(information, TERMINATION_REASON);
    uint16_t code = cursor_u16(&reason);
    const char *name = reason.failed ? NULL : bmp_termination_name(code);
    char *words =
        must_format("the router ended the session%s%s", name ? ": " : "", name ? name : "");

    json_text(out, "reason", words);
    if (!reason.failed)
        json_number(out, "termination_code", code);
    bmp_information_describe(information, INFORMATION_STRING, JSON_FIELDS(out));
    free(words);
}

void router_report_down(struct session *session)
{
    struct buffer *out = event_begin(about_peer(&session->feed, NULL), EVENT_ROUTER_DOWN);

    if (session->progress.terminated && !session_failure(session))
        write_termination(session, out);
    else
        json_text(out, "reason",
                  session_failure(session) ? session_failure(session) : session->close_reason);
    json_number(out, "messages", session->progress.messages);
    json_number(out, "bytes", session->progress.offset);
    json_number(out, "anomalies", session->feed.anomalies);
    event_end(&session->feed);
}
