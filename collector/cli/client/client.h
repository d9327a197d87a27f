/* Asks a running collector's HTTP API, and prints what comes of it. A function that returns false
 * or NULL has left the reason in the client, and the command should end. */
#pragma once

#include <curl/curl.h>

#include "sinks/event/members.h"
#include "support/buffer.h"
#include "support/error.h"

/* The texts outlive the client. */
struct client_options {
    const char *url;     /* without a final slash */
    const char *address; /* what messages call it */
    const char *token;   /* may be NULL, as may the next */
    const char *ca_file;
    bool direct; /* no proxy is used */
    long patience_s;
};

enum failure {
    FAILURE_OTHER,
    FAILURE_USAGE,       /* the user asked for something that makes no sense */
    FAILURE_READER_GONE, /* standard output is a closed pipe, which is no fault */
};

struct client {
    struct client_options options;
    CURL *connection;
    json_t *notes; /* those that have been shown, as keys */
    enum failure failure;
    struct error error;
};

enum answer_form {
    ANSWER_JSON,
    ANSWER_CSV,
    ANSWER_MRT, /* is written to standard output as it arrives */
};

struct question {
    const char *method;       /* NULL for GET */
    const char *path;         /* after /api/v1/ */
    const json_t *parameters; /* an object of texts; may be NULL */
    const json_t *body;       /* may be NULL */
    enum answer_form form;
};

struct answer {
    struct buffer body;
    json_t *object;   /* the body, if it is JSON */
    char *next;       /* the cursor of the next page, or NULL */
    char *incomplete; /* the codes of its notes, or NULL */
};

void client_open(struct client *client, struct client_options options);
void client_close(struct client *client);

/* Free the answer either way. */
bool client_ask(struct client *client, struct question question, struct answer *answer);
void answer_free(struct answer *answer);

/* Writes the text to standard output, and empties it. */
bool client_print(struct client *client, struct buffer *text);
/* Makes the failure the user's mistake, as in `error_set(...) || client_misused(client)`. Returns
 * false. */
bool client_misused(struct client *client);
