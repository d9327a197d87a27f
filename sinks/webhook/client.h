/* POSTs JSON to the webhook's URL. The URL and the headers are secrets, and an answer may quote
 * them, so no error holds any of the three. */
#pragma once

#include "sinks/webhook/webhook.h"

enum post_result {
    POST_ACCEPTED,
    POST_REFUSED, /* this body will never be accepted */
    POST_GONE,    /* nor will any other */
    POST_FAILED,  /* try again later */
};

struct client;

/* Checks the URL and the headers, and sends nothing. NULL on failure. */
struct client *client_create(const struct webhook_options *options, const atomic_bool *abandon,
                             struct error *error);
/* Sets `error` unless the body was accepted. */
enum post_result client_post(struct client *client, const struct buffer *body, struct error *error);
void client_destroy(struct client *client);

enum post_result post_result_of_status(long http_status);
