#include "collector/connections/lookup.h"

#include <netdb.h>
#include <stdlib.h>

#include "support/memory.h"
#include "support/thread.h"

struct lookup {
    uv_async_t answered;
    char *name;
    void (*done)(void *context, const struct addresses *found);
    void *context;

    pthread_mutex_t lock; /* guards the rest */
    struct addresses found;
    bool cancelled;
    int owners; /* the loop and the thread; the last of them frees it */
};

static void release(struct lookup *lookup)
{
    pthread_mutex_lock(&lookup->lock);
    bool last = !--lookup->owners;
    pthread_mutex_unlock(&lookup->lock);
    if (!last)
        return;
    pthread_mutex_destroy(&lookup->lock);
    free(lookup->name);
    free(lookup);
}

static struct addresses resolve(const char *name)
{
    struct addresses found = {0};
    struct addrinfo *answers;
    int failure = getaddrinfo(name, NULL, &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &answers);

    if (failure) {
        error_set(&found.failure, "the name cannot be resolved (%s)", gai_strerror(failure));
        return found;
    }
    for (const struct addrinfo *answer = answers; answer && found.count < MAX_ADDRESSES;
         answer = answer->ai_next) {
        union socket_address address = {0};
        memcpy(&address, answer->ai_addr, answer->ai_addrlen);
        found.each[found.count++] = endpoint_from_socket(&address).address;
    }
    freeaddrinfo(answers);
    return found;
}

static void *run(void *argument)
{
    struct lookup *lookup = argument;
    struct addresses found = resolve(lookup->name);

    pthread_mutex_lock(&lookup->lock);
    lookup->found = found;
    if (!lookup->cancelled)
        uv_async_send(&lookup->answered);
    pthread_mutex_unlock(&lookup->lock);
    release(lookup);
    return NULL;
}

static void on_closed(uv_handle_t *handle)
{
    release(handle->data);
}

void lookup_cancel(struct lookup *lookup)
{
    pthread_mutex_lock(&lookup->lock);
    lookup->cancelled = true;
    pthread_mutex_unlock(&lookup->lock);
    uv_close((uv_handle_t *)&lookup->answered, on_closed);
}

/* The handle is closed only when the loop next turns, so the answer lasts through the call. */
static void on_answered(uv_async_t *answered)
{
    struct lookup *lookup = answered->data;

    lookup_cancel(lookup);
    lookup->done(lookup->context, &lookup->found);
}

struct lookup *lookup_start(uv_loop_t *loop, const char *name,
                            void (*done)(void *context, const struct addresses *found),
                            void *context)
{
    struct lookup *lookup = must_calloc(1, sizeof *lookup);

    *lookup =
        (struct lookup){.name = must_strdup(name), .done = done, .context = context, .owners = 2};
    pthread_mutex_init(&lookup->lock, NULL);
    uv_async_init(loop, &lookup->answered, on_answered);
    lookup->answered.data = lookup;
    pthread_detach(thread_start("lookup", run, lookup));
    return lookup;
}
