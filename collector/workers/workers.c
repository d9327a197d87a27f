/* The threads, and the tasks that other threads give them. */
#include <sched.h>
#include <stdlib.h>

#include "collector/workers/internal.h"
#include "sinks/delivery/on_call.h"
#include "support/memory.h"

struct task {
    struct link link;
    void (*run)(struct worker *, void *);
    void *context;
    bool *done; /* NULL if nobody waits */
};

uv_loop_t *worker_loop(struct worker *worker)
{
    return &worker->loop;
}

struct routers *worker_routers(struct worker *worker)
{
    return worker->routers;
}

uint8_t *worker_read_buffer(struct worker *worker)
{
    return worker->read_buffer;
}

static void enqueue(struct worker *worker, struct task task)
{
    struct task *queued = must_copy(&task, sizeof task);

    pthread_mutex_lock(&worker->mutex);
    list_append(&worker->tasks, &queued->link);
    /* Under the lock, or the task that closes the handle could run first. */
    uv_async_send(&worker->wakeup);
    pthread_mutex_unlock(&worker->mutex);
}

void worker_post(struct worker *worker, void (*task)(struct worker *, void *), void *context)
{
    worker->load++;
    enqueue(worker, (struct task){.run = task, .context = context});
}

void worker_call(struct worker *worker, void (*task)(struct worker *, void *), void *context)
{
    bool done = false;

    enqueue(worker, (struct task){.run = task, .context = context, .done = &done});
    pthread_mutex_lock(&worker->mutex);
    while (!done)
        pthread_cond_wait(&worker->task_done, &worker->mutex);
    pthread_mutex_unlock(&worker->mutex);
}

void workers_call_each(struct workers *workers, void (*task)(struct worker *, void *),
                       void *context)
{
    for (size_t i = 0; i < workers->count; i++)
        worker_call(&workers->each[i], task, context);
}

static void do_nothing(struct worker *worker, void *context)
{
    (void)worker, (void)context;
}

void workers_call_together(struct workers *workers, void (*task)(struct worker *, void *),
                           void *context)
{
    for (size_t i = 0; i < workers->count; i++)
        worker_post(&workers->each[i], task, context);
    workers_call_each(workers, do_nothing, NULL);
}

static void finish_task(struct worker *worker, struct task *task)
{
    if (!task->done) {
        worker->load--;
    } else {
        pthread_mutex_lock(&worker->mutex);
        *task->done = true;
        pthread_cond_broadcast(&worker->task_done);
        pthread_mutex_unlock(&worker->mutex);
    }
    free(task);
}

void worker_run_tasks(struct worker *worker)
{
    pthread_mutex_lock(&worker->mutex);
    struct list tasks = worker->tasks;
    worker->tasks = (struct list){0};
    pthread_mutex_unlock(&worker->mutex);

    LIST_EACH (struct task, task, &tasks, link) {
        task->run(worker, task->context);
        finish_task(worker, task);
    }
}

struct worker *workers_pick(struct workers *workers)
{
    size_t first = workers->turn++ % workers->count;
    struct worker *least = &workers->each[first];

    for (size_t i = 0; i < workers->count; i++)
        if (workers->each[i].load < least->load)
            least = &workers->each[i];
    return least;
}

struct worker *workers_for_tap(struct workers *workers)
{
    return &workers->each[0];
}

struct worker *workers_claim_home(struct workers *workers, uint64_t router_id)
{
    return homes_claim(&workers->homes, router_id, workers_pick(workers));
}

void workers_release_home(struct worker *worker, uint64_t router_id)
{
    homes_release(&worker->workers->homes, router_id, worker);
}

bool workers_match_by_name(const struct workers *workers)
{
    return workers->options->memory.by_name;
}

static void note_router(void *context, uint64_t router_id, bool known)
{
    struct worker *worker = context;

    if (known)
        homes_hold(&worker->workers->homes, router_id, worker);
    else
        workers_release_home(worker, router_id);
}

static void on_wakeup(uv_async_t *wakeup)
{
    worker_run_tasks(wakeup->data);
    intakes_notice_jobs(wakeup->data);
}

static void *run_loop(void *context)
{
    struct worker *worker = context;

    pthread_setname_np(pthread_self(), "worker");
    uv_run(&worker->loop, UV_RUN_DEFAULT);
    return NULL;
}

static bool start_worker(struct worker *worker, struct error *error)
{
    int status = uv_loop_init(&worker->loop);

    if (status == 0)
        status = uv_async_init(&worker->loop, &worker->wakeup, on_wakeup);
    if (status == 0) {
        worker->wakeup.data = worker;
        pthread_mutex_init(&worker->mutex, NULL);
        pthread_cond_init(&worker->task_done, NULL);
        worker->routers = routers_new(
            worker->workers->options,
            (struct routers_host){delivery_output(worker->delivery), note_router, worker,
                                  .serves = true, .silences = delivery_silences(worker->delivery)});
        intakes_start(worker);
        status = -pthread_create(&worker->thread, NULL, run_loop, worker);
    }
    return status == 0 || error_set(error, "cannot start a worker: %s", uv_strerror(status));
}

static size_t usable_cores(void)
{
    cpu_set_t cores;

    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? (size_t)CPU_COUNT(&cores) : 1;
}

struct workers *workers_start(size_t count, const struct tracking_options *options,
                              struct delivery *delivery, struct error *error)
{
    struct workers *workers = must_calloc(1, sizeof *workers);
    size_t wanted = count ? count : usable_cores();

    workers->options = options;
    pthread_mutex_init(&workers->homes.mutex, NULL);
    workers->each = must_calloc(wanted, sizeof *workers->each);
    for (; workers->count < wanted; workers->count++) {
        struct worker *worker = &workers->each[workers->count];
        worker->workers = workers;
        worker->delivery = delivery;
        if (!start_worker(worker, error)) {
            workers_stop(workers);
            return NULL;
        }
    }
    return workers;
}

static void resume_on_worker(struct worker *worker, void *event)
{
    routers_resume_alert(worker->routers, event);
}

static void resume_alert(void *workers, const struct record *event)
{
    struct worker *home = event->router->from_wire
                              ? homes_claim(&((struct workers *)workers)->homes, event->router->id,
                                            workers_for_tap(workers))
                              : workers_claim_home(workers, event->router->id);

    worker_call(home, resume_on_worker, (void *)event);
    workers_release_home(home, event->router->id);
}

static void set_listening(struct worker *worker, void *listening)
{
    worker->listening = *(bool *)listening;
}

void workers_resume_alerts(struct workers *workers)
{
    delivery_take_standing_alerts(workers->each->delivery, resume_alert, workers);
}

void workers_set_listening(struct workers *workers, bool listening)
{
    workers_call_each(workers, set_listening, &listening);
}

static void reconfigure(struct worker *worker, void *options)
{
    routers_reconfigure(worker->routers, options);
}

void workers_reconfigure(struct workers *workers, const struct tracking_options *options)
{
    workers->options = options;
    workers_call_each(workers, reconfigure, (void *)options);
}

static void stop(struct worker *worker, void *unused)
{
    (void)unused;
    intakes_stop(worker);
    uv_close((uv_handle_t *)&worker->wakeup, NULL);
}

void workers_stop(struct workers *workers)
{
    for (size_t i = 0; i < workers->count; i++)
        worker_post(&workers->each[i], stop, NULL);
    for (size_t i = 0; i < workers->count; i++) {
        struct worker *worker = &workers->each[i];
        pthread_join(worker->thread, NULL);
        uv_loop_close(&worker->loop);
        pthread_cond_destroy(&worker->task_done);
        pthread_mutex_destroy(&worker->mutex);
    }
    homes_free(&workers->homes);
    free(workers->each);
    free(workers);
}
