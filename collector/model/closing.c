#include "collector/model/closing.h"

#include "collector/model/former.h"

static bool is_meant(const struct table *table, const struct table *only)
{
    return table->state == TABLE_LIVE && (!only || table == only);
}

static void tell(struct peer *peer, const struct table *only, enum news news, enum outcome outcome)
{
    LIST_EACH (struct table, table, &peer->tables, link) {
        if (!is_meant(table, only))
            continue;
        table->session.outcome = outcome;
        table->session.ending = true;
        table_tell(table, news);
    }
}

void connection_wind_up(struct connection *connection)
{
    LIST_EACH (struct peer, peer, &connection->peers, in_connection)
        tell(peer, NULL, NEWS_ENDING, OUTCOME_FEED_LOST);
    LIST_EACH (struct open_window, window, &connection->windows, in_connection)
        window->interrupt(window, OUTCOME_FEED_LOST);
    LIST_EACH (struct peer, peer, &connection->peers, in_connection)
        tell(peer, NULL, NEWS_WINDOWS_ENDED, OUTCOME_FEED_LOST);
}

/* The jobs are those of an effect that had not settled yet, and their work is in proportion to the
 * changes of the last seconds. */
void tables_close(struct peer *peer, struct table *only, enum outcome outcome)
{
    const struct list *jobs = &peer->router->jobs;
    size_t earlier_jobs = jobs->count;

    tell(peer, only, NEWS_ENDING, outcome);
    LIST_EACH (struct open_window, window, &peer->windows, in_peer)
        if (is_meant(window->table, only))
            window->interrupt(window, outcome);
    tell(peer, only, NEWS_WINDOWS_ENDED, outcome);
    if (jobs->count > earlier_jobs)
        router_finish_jobs(peer->router, peer_reporter(peer));
    tell(peer, only, NEWS_CLOSED, outcome);

    LIST_EACH (struct table, table, &peer->tables, link) {
        table->marked_empty &= only && table != only;
        if (!is_meant(table, only) && (only || table->state != TABLE_YIELDED))
            continue;
        table_retire(table);
        former_keep(table);
    }
}
