#include "collector/windows/held_alert.h"

#include <stdlib.h>

#include "support/memory.h"

struct held_alert {
    struct listener listener;
    struct table *table;
    struct alert alert;
    int64_t added_at;
    struct timer hold;
};

static void end(struct held_alert *held, const char *resolution)
{
    alert_resolve(&held->alert, resolution);
    timer_cancel(&table_connection(held->table)->timers, &held->hold);
    table_unlisten(held->table, &held->listener);
    free(held);
}

static void on_hold_over(struct timer *timer)
{
    end(OWNER(timer, struct held_alert, hold), "timed_out");
}

static void on_news(struct listener *listener, enum news news)
{
    struct held_alert *held = OWNER(listener, struct held_alert, listener);

    if (news == NEWS_CLOSED)
        end(held, outcome_names[held->table->session.outcome]);
}

struct alert *held_alert_add(struct table *table, struct alert alert)
{
    struct connection *connection = table_connection(table);
    struct held_alert *held = must_calloc(1, sizeof *held);

    *held = (struct held_alert){.listener.on_news = on_news,
                                .table = table,
                                .alert = alert,
                                .added_at = connection->now,
                                .hold.fire = on_hold_over};
    held->alert.source = table_source(table);
    held->alert.direction = view_direction(table->view);
    table_listen(table, &held->listener);
    timer_set(&connection->timers, &held->hold,
              connection->now + table->peer->policy.alert_hold_us);
    return &held->alert;
}

bool held_alert_since(const struct table *table, enum alert_name name, int64_t since)
{
    LIST_EACH (struct listener, listener, &table->listeners, link) {
        const struct held_alert *held = OWNER(listener, struct held_alert, listener);
        if (listener->on_news == on_news && held->alert.name == name && held->added_at > since)
            return true;
    }
    return false;
}
