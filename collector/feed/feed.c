#include "collector/feed/feed.h"

enum { TIMER_COST = 20 };

void feed_init(struct feed *feed, const struct session_options *options,
               const struct address *router, struct batch_output output, int64_t wall_us)
{
    *feed = (struct feed){.options = options, .reached_wall_us = wall_us};
    emitter_init(&feed->emitter, router, output);
    feed->emitter.time_us = wall_us;
    rib_init(&feed->rib);
}

void feed_free(struct feed *feed)
{
    feed_flush(feed);
    timers_free(&feed->timers);
}

void feed_flush(struct feed *feed)
{
    feed->tally.paths = feed->rib.paths - feed->published_paths;
    feed->published_paths = feed->rib.paths;
    tally_publish(&feed->tally);
    emitter_flush(&feed->emitter);
}

void feed_pass_time(struct feed *feed, int64_t elapsed_us, int64_t wall_us)
{
    feed->reached += elapsed_us > 0 ? elapsed_us : 0;
    feed->reached_wall_us = wall_us;
}

static void move_clock(struct feed *feed, int64_t to)
{
    feed->now = to > feed->now ? to : feed->now;
    feed->emitter.time_us = feed->reached_wall_us - (feed->reached - feed->now);
}

bool feed_is_behind(const struct feed *feed)
{
    const struct timer *timer = timers_first(&feed->timers);
    return feed->jobs.first || (timer && timer->due <= feed->reached);
}

static void fire_first_timer(struct feed *feed)
{
    struct timer *timer = timers_first(&feed->timers);

    feed->message = (struct cursor){0};
    feed->router_time_us = 0;
    move_clock(feed, timer->due);
    timer_cancel(&feed->timers, timer);
    timer->fire(timer);
}

bool feed_catch_up(struct feed *feed, size_t *budget)
{
    while (feed_is_behind(feed)) {
        struct job *job = LINK_OWNER(feed->jobs.first, struct job, link);
        if (!*budget)
            return false;
        if (job) {
            job->step(job, budget);
        } else {
            fire_first_timer(feed);
            budget_spend(budget, TIMER_COST);
        }
    }
    move_clock(feed, feed->reached);
    return true;
}

void job_start(struct feed *feed, struct job *job, void (*step)(struct job *, size_t *))
{
    job->step = step;
    list_append(&feed->jobs, &job->link);
}

void job_done(struct feed *feed, struct job *job)
{
    list_remove(&feed->jobs, &job->link);
}

static void write_about(struct about about, struct buffer *out)
{
    static const char *const type_names[] = {"global", "rd", "local", "loc-rib"};

    if (about.subject) {
        json_id(out, "peer_id", about.feed->emitter.router.connection, "p", about.subject->number);
        json_text(out, "peer_type", NAME_IN(type_names, about.subject->type));
    }
    if (about.family)
        json_family(out, *about.family);
}

struct buffer *event_begin(struct about about, enum event_type type)
{
    struct buffer *out =
        emitter_begin(&about.feed->emitter, type, about.subject ? &about.subject->peer : NULL);

    about.feed->tally.events[type]++;
    json_time(out, "router_time", about.feed->router_time_us);
    write_about(about, out);
    return out;
}

void event_end(struct feed *feed)
{
    emitter_end(&feed->emitter);
}

void event_routes(struct feed *feed, const struct subject *subject, struct route_group *routes)
{
    routes->router_time_us = feed->router_time_us;
    feed->tally.events[EVENT_ROUTE] += routes->count;
    feed->tally.routes[routes->action] += routes->count;
    emitter_routes(&feed->emitter, &subject->peer, routes);
}

void state_begin(struct about about, struct buffer *lines)
{
    json_open(lines, NULL);
    json_event_source(lines, &about.feed->emitter.router,
                      about.subject ? &about.subject->peer : NULL);
    write_about(about, lines);
}

void state_end(struct buffer *lines)
{
    json_close(lines);
    buffer_put_u8(lines, '\n');
}
