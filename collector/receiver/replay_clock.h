/* A raw feed has no arrival times. Its clock is the latest mirrored timestamp, and until there is
 * one, the latest plausible timestamp of any message. */
#pragma once

#include "collector/model/connection.h"
#include "parsers/bmp/message.h"

struct replay_clock {
    int64_t real_us; /* when the replay began */
    int64_t latest_us;
    bool from_mirroring;
};

/* Gives what comes before the first timestamp that same time. */
void replay_clock_start(const struct replay_clock *clock, struct connection *connection,
                        struct cursor first_bytes);
/* Sets the connection's time for this message. */
void replay_clock_follow(struct replay_clock *clock, struct connection *connection,
                         const struct bmp_message *message);
