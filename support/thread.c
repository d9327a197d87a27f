#include "support/thread.h"

#include <signal.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

#include "support/clock.h"
#include "support/log.h"

pthread_t thread_start(const char *name, void *(*run)(void *), void *argument)
{
    sigset_t blocked;
    sigset_t before;
    pthread_t thread;

    sigfillset(&blocked);
    sigdelset(&blocked, SIGSEGV);
    sigdelset(&blocked, SIGBUS);
    pthread_sigmask(SIG_SETMASK, &blocked, &before);
    int failure = pthread_create(&thread, NULL, run, argument);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (failure) {
        log_error("cannot start the %s thread: %s", name, strerror(failure));
        _exit(1);
    }
    pthread_setname_np(thread, name);
    return thread;
}

/* On Linux each thread has a priority of its own. Five steps leave it a third of another's time. */
void thread_give_way(void)
{
    id_t thread = (id_t)gettid();

    setpriority(PRIO_PROCESS, thread, getpriority(PRIO_PROCESS, thread) + 5);
}

void condition_wait_until(pthread_cond_t *condition, pthread_mutex_t *mutex, int64_t deadline_us)
{
    struct timespec deadline = {deadline_us / SECOND, deadline_us % SECOND * 1000};

    pthread_cond_clockwait(condition, mutex, CLOCK_MONOTONIC, &deadline);
}
