#include "collector/capture/input.h"

void input_apply(struct session *session, const struct feed_input *input)
{
    switch (input->type) {
    case FEED_BMP:
        session_receive(session, input->message.data, input->message.length);
        break;
    case FEED_BGP:
        session_receive_bgp(session, input->direction, input->message);
        break;
    case FEED_LOSS:
        session_note_loss(session);
        break;
    case FEED_BGP_CLOSED:
        session_note_bgp_closed(session);
        break;
    case FEED_END:
        break;
    }
}
