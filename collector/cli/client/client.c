/* All of a command's requests share one libcurl handle, and so one connection. Redirects are not
 * followed, so the token goes only where the user sent it. An answer counts only if it has the type
 * that was asked for: a proxy's login page must not pass for an empty table. */
#include "collector/cli/client/client.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "support/memory.h"

enum { CONNECT_TIMEOUT_S = 15, LARGEST_ANSWER = 256 << 20 };

struct transfer {
    struct client *client;
    enum answer_form form;
    struct answer *answer;
    bool stopped; /* by us, and the client says why */
    char detail[CURL_ERROR_SIZE];
};

void client_open(struct client *client, struct client_options options)
{
    curl_global_init(CURL_GLOBAL_DEFAULT);
    *client = (struct client){options, .connection = curl_easy_init(), .notes = json_object()};
}

void client_close(struct client *client)
{
    json_decref(client->notes);
    curl_easy_cleanup(client->connection);
    curl_global_cleanup();
}

bool client_misused(struct client *client)
{
    client->failure = FAILURE_USAGE;
    return false;
}

bool client_print(struct client *client, struct buffer *text)
{
    size_t length = text->length;

    text->length = 0;
    if (!length || (fwrite(text->data, 1, length, stdout) == length && fflush(stdout) == 0))
        return true;
    if (errno == EPIPE)
        client->failure = FAILURE_READER_GONE;
    return error_set(&client->error, "cannot write to standard output: %m");
}

static long status_of(const struct client *client)
{
    long status = 0;

    curl_easy_getinfo(client->connection, CURLINFO_RESPONSE_CODE, &status);
    return status;
}

static bool is_as_asked(const struct transfer *transfer)
{
    static const char *const types[] = {[ANSWER_JSON] = "application/json",
                                        [ANSWER_CSV] = "text/csv",
                                        [ANSWER_MRT] = "application/octet-stream"};
    const char *wanted = types[transfer->form], *type = NULL;

    curl_easy_getinfo(transfer->client->connection, CURLINFO_CONTENT_TYPE, &type);
    return status_of(transfer->client) / 100 == 2 && type &&
           strncmp(type, wanted, strlen(wanted)) == 0;
}

static size_t take_body(const char *data, size_t size, size_t count, void *context)
{
    struct transfer *transfer = context;
    struct client *client = transfer->client;
    struct buffer *body = &transfer->answer->body;

    buffer_put(body, data, size * count);
    if (transfer->form == ANSWER_MRT && is_as_asked(transfer))
        transfer->stopped = !client_print(client, body);
    else if (body->length > LARGEST_ANSWER)
        transfer->stopped = !error_set(&client->error, "the answer of %s is larger than %d MiB",
                                       client->options.address, LARGEST_ANSWER >> 20);
    return transfer->stopped ? 0 : size * count;
}

static void put_url(const struct client *client, const struct question *question,
                    struct buffer *url)
{
    const char *name, *separator = "?";
    json_t *value;

    buffer_format(url, "%s/api/v1/%s", client->options.url, question->path);
    json_object_foreach((json_t *)question->parameters, name, value)
    {
        char *escaped = curl_easy_escape(client->connection, json_string_value(value), 0);
        buffer_format(url, "%s%s=%s", separator, name, escaped ? escaped : "");
        curl_free(escaped);
        separator = "&";
    }
}

static void set_options(CURL *request, const struct client_options *options)
{
    curl_easy_reset(request);
    curl_easy_setopt(request, CURLOPT_NOPROXY, options->direct ? "*" : NULL);
    curl_easy_setopt(request, CURLOPT_CONNECTTIMEOUT, (long)CONNECT_TIMEOUT_S);
    /* An export may take any time, so only silence is limited. */
    curl_easy_setopt(request, CURLOPT_LOW_SPEED_LIMIT, 1L);
    curl_easy_setopt(request, CURLOPT_LOW_SPEED_TIME, options->patience_s);
    if (options->ca_file) {
        curl_easy_setopt(request, CURLOPT_CAINFO, options->ca_file);
        curl_easy_setopt(request, CURLOPT_CAPATH, NULL);
    }
    if (options->token) {
        curl_easy_setopt(request, CURLOPT_HTTPAUTH, CURLAUTH_BEARER);
        curl_easy_setopt(request, CURLOPT_XOAUTH2_BEARER, options->token);
    }
}

static CURLcode perform(struct transfer *transfer, const struct question *question)
{
    CURL *request = transfer->client->connection;
    char *body = question->body ? json_dumps(question->body, JSON_COMPACT) : NULL;
    struct curl_slist *headers =
        body ? curl_slist_append(NULL, "Content-Type: application/json") : NULL;
    struct buffer url = {0};

    put_url(transfer->client, question, &url);
    set_options(request, &transfer->client->options);
    curl_easy_setopt(request, CURLOPT_URL, buffer_text(&url));
    curl_easy_setopt(request, CURLOPT_CUSTOMREQUEST, question->method);
    curl_easy_setopt(request, CURLOPT_HTTPHEADER, headers);
    curl_easy_setopt(request, CURLOPT_ERRORBUFFER, transfer->detail);
    curl_easy_setopt(request, CURLOPT_WRITEFUNCTION, take_body);
    curl_easy_setopt(request, CURLOPT_WRITEDATA, transfer);
    if (body)
        curl_easy_setopt(request, CURLOPT_POSTFIELDS, body);

    CURLcode result = curl_easy_perform(request);
    curl_easy_setopt(request, CURLOPT_ERRORBUFFER, NULL);
    curl_slist_free_all(headers);
    buffer_free(&url);
    free(body);
    return result;
}

static bool refuse_transfer(const struct transfer *transfer, CURLcode result)
{
    struct client *client = transfer->client;
    const char *address = client->options.address;
    const char *why = *transfer->detail ? transfer->detail : curl_easy_strerror(result);
    bool is_plain = strncmp(client->options.url, "http:", strlen("http:")) == 0;

    if (result == CURLE_PEER_FAILED_VERIFICATION)
        return error_set(&client->error,
                         "the certificate of %s is not trusted (%s): give its CA with --ca-file, "
                         "and a name that it holds with --url",
                         address, why);
    if (result == CURLE_SSL_CACERT_BADFILE)
        return error_set(&client->error, "cannot use the CA file: %s", why);
    if (result == CURLE_SSL_CONNECT_ERROR)
        return error_set(&client->error, "no TLS with %s (%s): does it serve plain http://?",
                         address, why);
    if (status_of(client))
        return error_set(&client->error, "the answer of %s broke off: %s", address, why);
    if (is_plain && (result == CURLE_GOT_NOTHING || result == CURLE_RECV_ERROR))
        return error_set(&client->error, "%s gave no answer (%s): does it serve https://?", address,
                         why);
    return error_set(&client->error,
                     "no collector answers at %s (%s): start `ribtide serve`, or give its address "
                     "with --http or --url",
                     address, curl_easy_strerror(result));
}

static bool refuse_answer(struct client *client, const struct question *question,
                          const json_t *object)
{
    const char *address = client->options.address, *why = field_text(object, "error");
    long status = status_of(client);

    if (status == 401 && client->options.token)
        return error_set(&client->error, "the collector at %s refused the %s", address,
                         question->method ? "write token" : "token");
    if (status == 401)
        return error_set(&client->error, "the collector at %s needs a token: give --http-token",
                         address);
    if (status == 400 && *why)
        return error_set(&client->error, "%s", why) || client_misused(client);
    if (*why)
        return error_set(&client->error, "%s (HTTP %ld from %s)", why, status, address);
    return error_set(&client->error, "%s does not answer like a ribtide collector (HTTP %ld)",
                     address, status);
}

static char *copy_header(const struct client *client, const char *name)
{
    struct curl_header *header;

    if (curl_easy_header(client->connection, name, 0, CURLH_HEADER, -1, &header) != CURLHE_OK)
        return NULL;
    return must_strdup(header->value);
}

bool client_ask(struct client *client, struct question question, struct answer *answer)
{
    struct transfer transfer = {client, question.form, .answer = answer};

    *answer = (struct answer){0};
    CURLcode result = perform(&transfer, &question);
    if (result != CURLE_OK)
        return !transfer.stopped && refuse_transfer(&transfer, result);

    answer->object = object_parse(cursor_of(answer->body.data, answer->body.length));
    if (!is_as_asked(&transfer) || (question.form == ANSWER_JSON && !answer->object))
        return refuse_answer(client, &question, answer->object);
    const char *next = field_text(answer->object, "next");
    answer->next = *next ? must_strdup(next) : copy_header(client, "Ribtide-Next");
    answer->incomplete = copy_header(client, "Ribtide-Incomplete");
    return true;
}

void answer_free(struct answer *answer)
{
    buffer_free(&answer->body);
    json_decref(answer->object);
    free(answer->next);
    free(answer->incomplete);
}
