/* Takes one request through its checks, in this order: size and method, path, token or host name,
 * and parameters. The first check that fails gives the answer. Otherwise the path's own function
 * does, and the headers that every answer has are added. */
#include "collector/http/exchange.h"

#include <stdlib.h>

#include "collector/http/access.h"
#include "collector/http/paths.h"
#include "collector/http/refusals.h"
#include "support/memory.h"

static const char *const fixed_headers[][2] = {
    {"Content-Security-Policy", "default-src 'self'; base-uri 'none'; form-action 'none'; "
                                "frame-ancestors 'none'; require-trusted-types-for 'script'"},
    {"X-Content-Type-Options", "nosniff"},
    {"Referrer-Policy", "no-referrer"},
    {"Cache-Control", "no-store"},
};

static const char *header(const struct exchange *exchange, const char *name)
{
    return MHD_lookup_connection_value(exchange->connection, MHD_HEADER_KIND, name);
}

static bool is_reading(const struct exchange *exchange)
{
    return strcmp(exchange->method, "GET") == 0 || strcmp(exchange->method, "HEAD") == 0;
}

static bool has_body(const struct exchange *exchange)
{
    const char *length = header(exchange, "Content-Length");

    return (length && strcmp(length, "0") != 0) || header(exchange, "Transfer-Encoding");
}

static bool is_too_large(const struct exchange *exchange)
{
    const union MHD_ConnectionInfo *info =
        MHD_get_connection_info(exchange->connection, MHD_CONNECTION_INFO_REQUEST_HEADER_SIZE);

    return info && info->header_size > exchange->options->max_request_bytes;
}

bool exchange_ends_early(const struct exchange *exchange)
{
    return exchange->past_client_limit || has_body(exchange) || is_too_large(exchange);
}

static bool check_limits(const struct exchange *exchange, bool is_probe, struct request *request)
{
    if (exchange->past_client_limit && !is_probe) {
        refusal_count(REFUSED_CLIENTS);
        request_fail(request, MHD_HTTP_SERVICE_UNAVAILABLE,
                     "more than %zu clients (http.max_clients)",
                     (size_t)exchange->options->max_clients);
    } else if (is_too_large(exchange)) {
        refusal_count(REFUSED_SIZE);
        request_fail(request, MHD_HTTP_REQUEST_HEADER_FIELDS_TOO_LARGE,
                     "the request is larger than %zu bytes (http.max_request_bytes)",
                     (size_t)exchange->options->max_request_bytes);
    } else if (!is_reading(exchange)) {
        request_fail(request, MHD_HTTP_METHOD_NOT_ALLOWED, "the API is read-only: use GET");
    } else if (has_body(exchange)) {
        request_fail(request, MHD_HTTP_BAD_REQUEST, "a request takes no body");
    }
    return request->status == MHD_HTTP_OK;
}

static bool check_access(const struct exchange *exchange, struct request *request)
{
    const struct http_options *options = exchange->options;
    const char *host = header(exchange, "Host");

    if (options->token &&
        !access_token_matches(options->token, header(exchange, "Authorization"))) {
        refusal_count(REFUSED_TOKEN);
        request_fail(request, MHD_HTTP_UNAUTHORIZED,
                     "send the token as 'Authorization: Bearer TOKEN'");
    } else if (!options->token && !access_host_allowed(&options->hosts, host)) {
        refusal_count(REFUSED_HOST);
        request_fail(request, MHD_HTTP_FORBIDDEN,
                     "this server is not known as '%.255s': list the name "
                     "with --http-host, or set --http-token",
                     host);
    }
    return request->status == MHD_HTTP_OK;
}

static enum MHD_Result take_parameter(void *context, enum MHD_ValueKind kind, const char *name,
                                      size_t name_length, const char *value, size_t value_length)
{
    struct request *request = context;
    struct error error;

    (void)kind;
    if ((!name_length && !value_length) || /* between "&&" */
        parameters_add(&request->parameters, name, value, value_length, &error))
        return MHD_YES;
    request_fail(request, MHD_HTTP_BAD_REQUEST, "%s", error.message);
    return MHD_NO;
}

static bool read_parameters(const struct exchange *exchange, uint64_t allowed,
                            struct request *request)
{
    struct error error;

    request->parameters.allowed = allowed;
    MHD_get_connection_values_n(exchange->connection, MHD_GET_ARGUMENT_KIND, take_parameter,
                                request);
    if (request->status == MHD_HTTP_OK && !parameters_finish(&request->parameters, &error))
        request_fail(request, MHD_HTTP_BAD_REQUEST, "%s", error.message);
    return request->status == MHD_HTTP_OK;
}

static void dispatch(const struct exchange *exchange, struct request *request)
{
    const struct resource *resource = resource_find(exchange->path, request);

    if (!check_limits(exchange, resource && resource->is_probe, request))
        return;
    if (!resource) {
        if (!answer_asset(exchange->path, request))
            request_fail(request, MHD_HTTP_NOT_FOUND,
                         "no such path; /api/v1/openapi.json lists them");
    } else if (resource->is_probe || (check_access(exchange, request) &&
                                      read_parameters(exchange, resource->parameters, request))) {
        resource->answer(request);
    }
}

/* What was found so far must not pass for the whole, should someone read it after all. */
static void withdraw_answer(struct request *request)
{
    refusal_count(REFUSED_ABANDONED);
    request->next[0] = '\0';
    request_fail(
        request, MHD_HTTP_SERVICE_UNAVAILABLE,
        "the search was cancelled: the client closed the connection, or the collector is stopping");
}

static void add_headers(const struct request *request, struct MHD_Response *response)
{
    for (size_t i = 0; i < COUNT_OF(fixed_headers); i++)
        MHD_add_response_header(response, fixed_headers[i][0], fixed_headers[i][1]);
    MHD_add_response_header(response, "Content-Type", request->content_type);
    if (request->next[0])
        MHD_add_response_header(response, "Ribtide-Next", request->next);
    if (request->status == MHD_HTTP_UNAUTHORIZED)
        MHD_add_response_header(response, "WWW-Authenticate", "Bearer realm=\"ribtide\"");
    if (request->status == MHD_HTTP_METHOD_NOT_ALLOWED)
        MHD_add_response_header(response, "Allow", "GET, HEAD");
}

enum MHD_Result exchange_answer(const struct exchange *exchange)
{
    int socket = MHD_get_connection_info(exchange->connection, MHD_CONNECTION_INFO_CONNECTION_FD)
                     ->connect_fd;
    struct cutoff cutoff =
        cutoff_begin(socket, exchange->options->query_timeout_us, &exchange->api->stopping);
    struct request request = {.api = exchange->api,
                              .cutoff = &cutoff,
                              .status = MHD_HTTP_OK,
                              .content_type = "application/json"};

    dispatch(exchange, &request);
    if (cutoff.abandoned)
        withdraw_answer(&request);
    struct MHD_Response *response = MHD_create_response_from_buffer(
        request.body.length, request.body.data, MHD_RESPMEM_MUST_FREE);
    if (!response) {
        buffer_free(&request.body);
        return MHD_NO;
    }
    add_headers(&request, response);
    enum MHD_Result result = MHD_queue_response(exchange->connection, request.status, response);
    MHD_destroy_response(response);
    return result;
}
