#include "sinks/sqlite/stale.h"

#include "sinks/sqlite/log_locks.h"
#include "support/clock.h"
#include "support/log.h"
#include "support/memory.h"

#define NOT_OPEN " NOT IN (SELECT value FROM json_each(?1)) AND collector IS NOT NULL"

/* Only one collector at a time writes the file, so those that it stored under an earlier `--name`
 * end too. As after a crash, a window ends as it was last seen. */
bool stale_rows_close(struct history_file *file, const struct open_items *open, struct error *error)
{
    const struct {
        const char *sql, *open;
    } updates[] = {
        {"UPDATE refresh_windows SET outcome = 'feed_lost', ended_at = time, duration_us = open_us "
         "WHERE outcome IS NULL AND window_id" NOT_OPEN,
         open->windows},
        {"UPDATE alerts SET state = 'resolved', resolved_at = ?2, resolution = 'feed_lost' "
         "WHERE state = 'firing' AND alert_id" NOT_OPEN,
         open->alerts},
        {"UPDATE routers SET state = 'down', since = ?2, reason = 'feed lost: its end was not "
         "stored' "
         "WHERE state = 'up' AND connection_id" NOT_OPEN,
         open->connections},
        {"UPDATE peers SET state = 'down', since = ?2, reason = 'the feed ended' "
         "WHERE state = 'up' AND connection_id" NOT_OPEN,
         open->connections},
    };
    char now[TIME_TEXT_SIZE];
    int ended = 0;

    time_format(clock_now().wall_us, now);
    if (!log_begin(file, error))
        return false;
    for (size_t i = 0; i < COUNT_OF(updates); i++) {
        if (!history_file_query(file, updates[i].sql, (const char *[]){updates[i].open, now, NULL},
                                NULL, error))
            return false;
        ended += sqlite3_changes(file->db);
    }
    if (!log_commit(file, error))
        return false;
    if (ended)
        log_info("sqlite: ended %d rows of windows, alerts, routers and peers that were stored as "
                 "open and no longer are",
                 ended);
    return true;
}
