#include "sinks/webhook/client.h"

#include <ctype.h>
#include <curl/curl.h>
#include <stdlib.h>

#include "support/clock.h"
#include "support/memory.h"

enum { ABANDON_CHECK_MS = 50, LONGEST_RETRY_AFTER_S = 300 };

struct client {
    CURLM *transfers; /* of one, so that a wait can be abandoned */
    CURL *request;
    CURLU *url;
    struct curl_slist *headers;
    const atomic_bool *abandon;
    int64_t quiet_until_us;
};

static bool url_part_is(CURLU *url, CURLUPart part, const char *text)
{
    char *value = NULL;
    bool equal = curl_url_get(url, part, &value, 0) == CURLUE_OK && strcmp(value, text) == 0;

    curl_free(value);
    return equal;
}

static bool set_url(CURLU *url, const struct webhook_options *options, struct error *error)
{
    if (curl_url_set(url, CURLUPART_URL, options->url, 0) != CURLUE_OK ||
        !(url_part_is(url, CURLUPART_SCHEME, "http") ||
          url_part_is(url, CURLUPART_SCHEME, "https")))
        return error_set(error, "--webhook must be a valid http:// or https:// URL");
    if (options->format == WEBHOOK_ALERTMANAGER && url_part_is(url, CURLUPART_PATH, "/"))
        curl_url_set(url, CURLUPART_PATH, "/api/v2/alerts", 0);
    return true;
}

/* RFC 9110, 5.1 and 5.5 */
static bool header_is_valid(const char *pair)
{
    const char *at = pair;

    while (isalnum((unsigned char)*at) || (*at && strchr("!#$%&'*+-.^_`|~", *at)))
        at++;
    if (at == pair || *at != '=' || !at[1])
        return false;
    while (*at && (*at == '\t' || !iscntrl((unsigned char)*at)))
        at++;
    return !*at;
}

static bool set_headers(struct client *client, const struct text_list *pairs, struct error *error)
{
    bool has_type = false;

    for (size_t i = 0; i < pairs->count; i++) {
        const char *pair = pairs->items[i];
        if (!header_is_valid(pair))
            return error_set(error, "webhook header %zu must be NAME=VALUE on one line", i + 1);

        int name_length = (int)strcspn(pair, "=");
        char *line = must_format("%.*s: %s", name_length, pair, pair + name_length + 1);
        has_type |= strncasecmp(line, "Content-Type:", strlen("Content-Type:")) == 0;
        client->headers = curl_slist_append(client->headers, line);
        free(line);
    }
    if (!has_type)
        client->headers = curl_slist_append(client->headers, "Content-Type: application/json");
    client->headers = curl_slist_append(client->headers, "Expect:");
    return true;
}

static size_t discard_answer(const char *data, size_t size, size_t count, void *context)
{
    (void)data, (void)context;
    return size * count;
}

/* libcurl follows no redirect unless told to. */
static void prepare_request(struct client *client, const struct webhook_options *options)
{
    CURL *request = client->request;

    curl_easy_setopt(request, CURLOPT_CURLU, client->url);
    curl_easy_setopt(request, CURLOPT_HTTPHEADER, client->headers);
    curl_easy_setopt(request, CURLOPT_USERAGENT, "ribtide");
    curl_easy_setopt(request, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(request, CURLOPT_TIMEOUT_MS, (long)(options->timeout_us / MILLISECOND));
    curl_easy_setopt(request, CURLOPT_WRITEFUNCTION, discard_answer);
#if CURL_AT_LEAST_VERSION(7, 87, 0)
    curl_easy_setopt(request, CURLOPT_QUICK_EXIT, 1L); /* or a hung name lookup outlasts both */
#endif
    if (options->ca_file)
        curl_easy_setopt(request, CURLOPT_CAINFO, options->ca_file);
}

struct client *client_create(const struct webhook_options *options, const atomic_bool *abandon,
                             struct error *error)
{
    struct client *client = must_calloc(1, sizeof *client);

    curl_global_init(CURL_GLOBAL_DEFAULT);
    *client = (struct client){curl_multi_init(), curl_easy_init(), curl_url(), .abandon = abandon};
    if (!client->transfers || !client->request || !client->url) {
        error_set(error, "libcurl could not start");
    } else if (set_url(client->url, options, error) &&
               set_headers(client, &options->headers, error)) {
        prepare_request(client, options);
        return client;
    }
    client_destroy(client);
    return NULL;
}

void client_destroy(struct client *client)
{
    curl_easy_cleanup(client->request);
    curl_multi_cleanup(client->transfers);
    curl_url_cleanup(client->url);
    curl_slist_free_all(client->headers);
    curl_global_cleanup();
    free(client);
}

static CURLcode perform(struct client *client)
{
    int running = 1, queued = 0;

    curl_multi_add_handle(client->transfers, client->request);
    while (!atomic_load(client->abandon) &&
           curl_multi_perform(client->transfers, &running) == CURLM_OK && running)
        curl_multi_poll(client->transfers, NULL, 0, ABANDON_CHECK_MS, NULL);

    const CURLMsg *done = curl_multi_info_read(client->transfers, &queued);
    CURLcode result = done ? done->data.result : CURLE_ABORTED_BY_CALLBACK;
    curl_multi_remove_handle(client->transfers, client->request);
    return result;
}

enum post_result post_result_of_status(long http_status)
{
    /* These are about the URL, the credentials or the moment, and would meet every event. */
    static const long not_the_body[] = {401, 403, 404, 405, 407, 408, 421, 425, 426, 429, 431};

    if (http_status / 100 == 2)
        return POST_ACCEPTED;
    if (http_status == 410) /* RFC 9110, 15.5.11; Slack says so of an archived channel */
        return POST_GONE;
    for (size_t i = 0; i < COUNT_OF(not_the_body); i++)
        if (http_status == not_the_body[i])
            return POST_FAILED;
    return http_status / 100 == 4 ? POST_REFUSED : POST_FAILED;
}

static enum post_result judge_answer(struct client *client, struct error *error)
{
    long status = 0;
    curl_off_t wait_s = 0;

    curl_easy_getinfo(client->request, CURLINFO_RESPONSE_CODE, &status);
    curl_easy_getinfo(client->request, CURLINFO_RETRY_AFTER, &wait_s);

    enum post_result result = post_result_of_status(status);
    if (result != POST_ACCEPTED)
        error_set(error, "the endpoint answered HTTP %ld%s", status,
                  status / 100 == 3 ? ", and redirects are not followed" : "");
    if (result == POST_FAILED && wait_s > 0) /* RFC 9110, 10.2.3 */
        client->quiet_until_us =
            monotonic_us() +
            (wait_s < LONGEST_RETRY_AFTER_S ? wait_s : LONGEST_RETRY_AFTER_S) * SECOND;
    return result;
}

enum post_result client_post(struct client *client, const struct buffer *body, struct error *error)
{
    if (monotonic_us() < client->quiet_until_us) {
        error_set(error, "the endpoint asked for a pause with Retry-After");
        return POST_FAILED;
    }
    curl_easy_setopt(client->request, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)body->length);
    curl_easy_setopt(client->request, CURLOPT_POSTFIELDS, body->data);

    CURLcode result = perform(client);
    if (result == CURLE_OK)
        return judge_answer(client, error);
    error_set(error, "no answer from the endpoint: %s", curl_easy_strerror(result));
    return POST_FAILED;
}
