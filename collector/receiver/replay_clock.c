#include "collector/receiver/replay_clock.h"

#define YEAR_2000 (INT64_C(946684800) * SECOND)
#define HOUR (3600 * SECOND)
#define DAY (24 * HOUR)

enum { LOOK_AHEAD_MESSAGES = 64 };

static int64_t timestamp_of(const struct bmp_message *message)
{
    if (message->type > BMP_PEER_UP && message->type != BMP_ROUTE_MIRRORING)
        return 0;
    return bmp_peer_header_time(message->body);
}

static bool is_plausible(const struct replay_clock *clock, int64_t time_us)
{
    return time_us >= YEAR_2000 && time_us <= clock->real_us + DAY;
}

void replay_clock_follow(struct replay_clock *clock, struct connection *connection,
                         const struct bmp_message *message)
{
    int64_t time_us = timestamp_of(message);
    bool mirrored = message->type == BMP_ROUTE_MIRRORING;

    if (mirrored ? !time_us : clock->from_mirroring || !is_plausible(clock, time_us))
        return;
    /* Unmirrored timestamps tell when a session came up or a route was learned, perhaps months ago.
     * No time passes in a leap between such, nor in the change to mirrored ones. */
    if (mirrored ? !clock->from_mirroring : time_us - clock->latest_us > HOUR)
        clock->latest_us = time_us;
    clock->from_mirroring = mirrored;
    if (time_us < clock->latest_us)
        return;
    connection_pass_time(connection, time_us - clock->latest_us, time_us);
    clock->latest_us = time_us;
}

void replay_clock_start(const struct replay_clock *clock, struct connection *connection,
                        struct cursor first_bytes)
{
    struct bmp_message message;

    for (int i = 0; i < LOOK_AHEAD_MESSAGES && bmp_frame(first_bytes, &message) == BMP_WHOLE; i++) {
        if (is_plausible(clock, timestamp_of(&message))) {
            connection_pass_time(connection, 0, timestamp_of(&message));
            return;
        }
        cursor_skip(&first_bytes, message.length);
    }
}
