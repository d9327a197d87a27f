/* Waits on a loop for a socket, for a time, or for whichever comes first. */
#pragma once

#include <stdbool.h>
#include <uv.h>

struct watch;

/* Does not take over the socket. NULL if the kernel will watch no more. */
struct watch *watch_new(uv_loop_t *loop, int socket, void (*ready)(void *context), void *context);
/* `ready` is called for as long as the socket has one of the uv_poll_event `events`, or an error.
 * 0 stops that. */
void watch_for(struct watch *watch, int events);
/* Calls `expired` once, in place of any earlier one. */
void watch_timer(struct watch *watch, int64_t delay_us, void (*expired)(void *context));
/* Nothing is called afterwards, and the socket may be closed at once. Takes NULL. */
void watch_free(struct watch *watch);
