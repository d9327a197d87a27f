#include "collector/cli/status_client.h"

#include <curl/curl.h>
#include <stdlib.h>

#include "sinks/event/members.h"
#include "support/buffer.h"
#include "support/memory.h"

enum { TIMEOUT_S = 15, LARGEST_ANSWER = 64 << 20, MAX_PAGES = 1000 };

struct answer {
    CURLcode result;
    long status;
    struct buffer body;
};

static size_t keep_body(const char *data, size_t size, size_t count, void *context)
{
    struct buffer *body = context;

    if (body->length > LARGEST_ANSWER)
        return 0;
    buffer_put(body, data, size * count);
    return size * count;
}

static struct answer get(const char *url, const char *token, bool direct)
{
    struct answer answer = {0};
    CURL *request = curl_easy_init();

    curl_easy_setopt(request, CURLOPT_URL, url);
    curl_easy_setopt(request, CURLOPT_NOPROXY, direct ? "*" : NULL);
    curl_easy_setopt(request, CURLOPT_TIMEOUT, (long)TIMEOUT_S);
    curl_easy_setopt(request, CURLOPT_WRITEFUNCTION, keep_body);
    curl_easy_setopt(request, CURLOPT_WRITEDATA, &answer.body);
    if (token) {
        curl_easy_setopt(request, CURLOPT_HTTPAUTH, CURLAUTH_BEARER);
        curl_easy_setopt(request, CURLOPT_XOAUTH2_BEARER, token);
    }
    answer.result = curl_easy_perform(request);
    curl_easy_getinfo(request, CURLINFO_RESPONSE_CODE, &answer.status);
    curl_easy_cleanup(request);
    return answer;
}

static bool check_answer(const struct answer *answer, const json_t *object, const char *address,
                         bool gave_token, struct error *error)
{
    if (answer->result != CURLE_OK)
        return error_set(error,
                         "no collector answers at %s (%s): start `ribtide serve`, or give its "
                         "address with --http",
                         address, curl_easy_strerror(answer->result));
    if (answer->status == 401 && gave_token)
        return error_set(error, "the collector at %s refused the token", address);
    if (answer->status == 401)
        return error_set(error, "the collector at %s needs a token: give --http-token", address);
    if (answer->status != 200)
        return error_set(error, "%s answered HTTP %ld%s%s", address, answer->status,
                         *field_text(object, "error") ? ": " : "", field_text(object, "error"));
    return object || error_set(error, "%s does not answer like a ribtide collector", address);
}

json_t *status_fetch(const char *address, const char *token, const char *path, struct error *error)
{
    bool is_url = strncmp(address, "http://", 7) == 0 || strncmp(address, "https://", 8) == 0;

    if (!is_url && (!strchr(address, ':') || strchr(address, '/'))) {
        error_set(error, "'%s' is neither ADDR:PORT nor an http:// or https:// URL", address);
        return NULL;
    }
    int length = (int)strlen(address) - (address[strlen(address) - 1] == '/');
    char *url = must_format("%s%.*s%s", is_url ? "" : "http://", length, address, path);
    struct answer answer = get(url, token, !is_url);
    json_t *object = object_parse(cursor_of(answer.body.data, answer.body.length));

    if (!check_answer(&answer, object, address, token, error)) {
        json_decref(object);
        object = NULL;
    }
    buffer_free(&answer.body);
    free(url);
    return object;
}

json_t *status_fetch_list(const char *address, const char *token, const char *path,
                          struct error *error)
{
    json_t *items = json_array(), *page = status_fetch(address, token, path, error);

    for (int pages = 1; page; pages++) {
        json_array_extend(items, json_object_get(page, "items"));
        if (!*field_text(page, "next") || pages == MAX_PAGES) {
            json_decref(page);
            return items;
        }
        char *next = must_format("%s&cursor=%s", path, field_text(page, "next"));
        json_decref(page);
        page = status_fetch(address, token, next, error);
        free(next);
    }
    json_decref(items);
    return NULL;
}
