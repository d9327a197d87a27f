/* Linked into the ThreadSanitizer build alone, to show it what libraries do out of its sight:
 * librdkafka's C11 threads, and the bare system call by which libuv closes descriptors. */
#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <threads.h>
#include <unistd.h>

enum { SYSCALL_ARGUMENTS = 6 };

struct start {
    thrd_start_t run;
    void *argument;
};

static int verdict(int failure)
{
    return !failure               ? thrd_success
           : failure == ETIMEDOUT ? thrd_timedout
           : failure == EBUSY     ? thrd_busy
                                  : thrd_error;
}

static void *run_thread(void *untyped)
{
    struct start start = *(struct start *)untyped;

    free(untyped);
    // NOLINTNEXTLINE(performance-no-int-to-ptr): as glibc does
    return (void *)(intptr_t)start.run(start.argument);
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): glibc's names are reserved
int thrd_create(thrd_t *thread, thrd_start_t run, void *argument)
{
    struct start *start = malloc(sizeof *start);

    if (!start)
        return thrd_nomem;
    *start = (struct start){run, argument};
    return verdict(pthread_create(thread, NULL, run_thread, start));
}

int thrd_join(thrd_t thread, int *result)
{
    void *returned = NULL;
    int failure = pthread_join(thread, &returned);

    if (result)
        *result = (int)(intptr_t)returned;
    return verdict(failure);
}

int thrd_detach(thrd_t thread)
{
    return verdict(pthread_detach(thread));
}

int mtx_lock(mtx_t *mutex)
{
    return verdict(pthread_mutex_lock((pthread_mutex_t *)mutex));
}

int mtx_unlock(mtx_t *mutex)
{
    return verdict(pthread_mutex_unlock((pthread_mutex_t *)mutex));
}

int cnd_wait(cnd_t *condition, mtx_t *mutex)
{
    return verdict(pthread_cond_wait((pthread_cond_t *)condition, (pthread_mutex_t *)mutex));
}

int cnd_timedwait(cnd_t *condition, mtx_t *mutex, const struct timespec *deadline)
{
    return verdict(
        pthread_cond_timedwait((pthread_cond_t *)condition, (pthread_mutex_t *)mutex, deadline));
}

/* Unless the sanitizer sees a close, the next thread to get that number seems to race for it. */
long syscall(long number, ...)
{
    long (*real)(long, ...) = (long (*)(long, ...))dlsym(RTLD_NEXT, "syscall");
    long word[SYSCALL_ARGUMENTS];
    va_list arguments;

    va_start(arguments, number);
    for (int i = 0; i < SYSCALL_ARGUMENTS; i++)
        word[i] = va_arg(arguments, long);
    va_end(arguments);
    return number == SYS_close ? close((int)word[0])
                               : real(number, word[0], word[1], word[2], word[3], word[4], word[5]);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

const char *__tsan_default_suppressions(void); // NOLINT(bugprone-reserved-identifier): its name

/* librdkafka's atomics are not instrumented, so the copies that they order would look unordered. */
const char *__tsan_default_suppressions(void) // NOLINT(bugprone-reserved-identifier): its name
{
    return "called_from_lib:librdkafka.so.1";
}
