/* Threads and timed waits. */
#pragma once

#include <pthread.h>
#include <stdint.h>

/* The thread receives no signals, so a closed pipe or a file size limit reaches it as an error.
 * Like an allocation, this cannot fail. `name` shows in top and perf. */
pthread_t thread_start(const char *name, void *(*run)(void *), void *argument);

/* Lowers the priority of the calling thread. */
void thread_give_way(void);

/* One wait, which may end early. `deadline_us` is on the monotonic clock. */
void condition_wait_until(pthread_cond_t *condition, pthread_mutex_t *mutex, int64_t deadline_us);
