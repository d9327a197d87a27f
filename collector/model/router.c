#include "collector/model/router.h"

void job_start(struct router *router, struct job *job, struct reporter *reporter,
               void (*step)(struct job *, size_t *))
{
    *job = (struct job){.step = step, .reporter = reporter};
    if (!router->jobs.count)
        list_append(&router->routers->busy, &router->busy_link);
    list_append(&router->jobs, &job->link);
}

void job_done(struct router *router, struct job *job)
{
    list_remove(&router->jobs, &job->link);
    if (!router->jobs.count)
        list_remove(&router->routers->busy, &router->busy_link);
}

/* Flushing at each change of reporter keeps a router's events in order across its connections. */
void router_step(struct router *router, struct reporter *own, size_t *budget)
{
    struct job *job = LINK_OWNER(router->jobs.first, struct job, link);
    struct reporter *reporter = job->reporter;

    if (own && reporter != own)
        reporter_flush(own);
    router->reporter.emitter.time_us = own ? own->emitter.time_us : router->routers->wall_us;
    job->step(job, budget);
    if (reporter != own)
        reporter_flush(reporter);
}

void router_finish_jobs(struct router *router, struct reporter *own)
{
    while (router->jobs.first)
        router_step(router, own, &(size_t){SIZE_MAX});
}
