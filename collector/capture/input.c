#include "collector/capture/input.h"

void input_apply(struct receiver *receiver, const struct feed_input *input)
{
    switch (input->type) {
    case FEED_BMP:
        receiver_take(receiver, input->message.data, input->message.length);
        break;
    case FEED_BGP:
        receiver_take_bgp(receiver, input->direction, input->message);
        break;
    case FEED_LOSS:
        receiver_note_loss(receiver);
        break;
    case FEED_BGP_CLOSED:
        receiver_note_bgp_closed(receiver);
        break;
    case FEED_END:
        break;
    }
}
