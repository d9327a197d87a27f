#include "collector/model/connection.h"

#include <sys/param.h>

enum { TIMER_COST = 20 };

void connection_init(struct connection *connection, struct routers *routers,
                     const struct address *router, int64_t wall_us)
{
    *connection =
        (struct connection){.routers = routers, .since_us = wall_us, .reached_wall_us = wall_us};
    reporter_init(&connection->reporter, router, routers->host.output, wall_us);
    connection->reporter.silences = routers->host.silences;
    connection->reporter.anomalies_per_minute = routers->options->limits.anomalies_per_minute;
}

void connection_pass_time(struct connection *connection, int64_t elapsed_us, int64_t wall_us)
{
    connection->reached += MAX(elapsed_us, 0);
    connection->reached_wall_us = wall_us;
}

static void move_clock(struct connection *connection, int64_t to)
{
    connection->reporter.now = connection->now = MAX(to, connection->now);
    connection->reporter.emitter.time_us =
        connection->reached_wall_us - (connection->reached - connection->now);
}

static bool has_job(const struct connection *connection)
{
    return connection->router && connection->router->jobs.first;
}

bool connection_is_behind(const struct connection *connection)
{
    const struct timer *timer = timers_first(&connection->timers);

    return has_job(connection) || (timer && timer->due <= connection->reached);
}

static void fire_first_timer(struct connection *connection)
{
    struct timer *timer = timers_first(&connection->timers);

    connection->reporter.message = (struct cursor){0};
    connection->reporter.router_time_us = 0;
    move_clock(connection, timer->due);
    timer_cancel(&connection->timers, timer);
    timer->fire(timer);
}

bool connection_catch_up(struct connection *connection, size_t *budget)
{
    while (connection_is_behind(connection)) {
        if (!*budget)
            return false;
        if (has_job(connection)) {
            router_step(connection->router, &connection->reporter, budget);
        } else {
            fire_first_timer(connection);
            budget_spend(budget, TIMER_COST);
        }
    }
    move_clock(connection, connection->reached);
    return true;
}
