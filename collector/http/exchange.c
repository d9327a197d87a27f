/* Takes one request through its checks, in this order: size and method, path, token or host name,
 * and parameters. The first check that fails gives the answer. Otherwise the path's own function
 * does, and the headers that every answer has are added.
 *
 * A write needs the write token, in a header that no form can set and that another site's script
 * could set only with a consent (CORS) that this server never gives. A write that a browser marks
 * as another site's is refused besides. */
#include "collector/http/exchange.h"

#include <stdlib.h>
#include <strings.h>

#include "collector/http/access.h"
#include "collector/http/paths.h"
#include "collector/http/refusals.h"
#include "collector/http/writable_paths.h"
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
    }
    return request->status == MHD_HTTP_OK;
}

static bool check_no_body(const struct exchange *exchange, struct request *request)
{
    if (has_body(exchange))
        request_fail(request, MHD_HTTP_BAD_REQUEST, "this request takes no body");
    return request->status == MHD_HTTP_OK;
}

static bool is_json(const char *type)
{
    static const char json[] = "application/json";

    return type && strcspn(type, "; \t") == strlen(json) &&
           strncasecmp(type, json, strlen(json)) == 0;
}

static bool is_body_too_large(const struct exchange *exchange)
{
    const char *length = header(exchange, "Content-Length");

    return (length && strtoull(length, NULL, 10) > MAX_BODY_BYTES) ||
           exchange->body->length > MAX_BODY_BYTES;
}

static bool check_body(const struct exchange *exchange, struct request *request)
{
    if (strcmp(exchange->method, "POST") != 0)
        return check_no_body(exchange, request);
    if (is_body_too_large(exchange)) {
        refusal_count(REFUSED_SIZE);
        request_fail(request, MHD_HTTP_CONTENT_TOO_LARGE, "the body is larger than %d bytes",
                     MAX_BODY_BYTES);
    } else if (!is_json(header(exchange, "Content-Type"))) {
        request_fail(request, MHD_HTTP_UNSUPPORTED_MEDIA_TYPE,
                     "send the body with 'Content-Type: application/json'");
    }
    return request->status == MHD_HTTP_OK;
}

static bool bears(const struct exchange *exchange, const char *token)
{
    return token && access_token_matches(token, header(exchange, "Authorization"));
}

static bool check_write_access(const struct exchange *exchange, struct request *request)
{
    const struct http_options *options = exchange->options;
    struct provenance provenance = {header(exchange, "Sec-Fetch-Site"), header(exchange, "Origin"),
                                    header(exchange, "Host")};

    if (!access_is_same_site(&options->hosts, provenance)) {
        refusal_count(REFUSED_CROSS_SITE);
        request_fail(request, MHD_HTTP_FORBIDDEN, "another site's page may change nothing here");
    } else if (!options->write_token) {
        refusal_count(REFUSED_TOKEN);
        request_fail(request, MHD_HTTP_FORBIDDEN,
                     "this collector takes no changes: start it with --http-write-token");
    } else if (!bears(exchange, options->write_token)) {
        refusal_count(REFUSED_TOKEN);
        request_fail(request, MHD_HTTP_UNAUTHORIZED,
                     "send the write token as 'Authorization: Bearer TOKEN'");
    }
    return request->status == MHD_HTTP_OK;
}

static bool check_access(const struct exchange *exchange, struct request *request)
{
    const struct http_options *options = exchange->options;
    const char *host = header(exchange, "Host");

    if (bears(exchange, options->write_token))
        return true;
    if (options->token && !bears(exchange, options->token)) {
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

static const struct writable_path *writable_path_of(const struct exchange *exchange)
{
    return writable_path_find(exchange->path, &(struct target){0});
}

static const char *allowed_methods(const struct exchange *exchange)
{
    return writable_path_of(exchange) ? writable_path_of(exchange)->allowed : "GET, HEAD";
}

static void refuse_method(const struct exchange *exchange, struct request *request)
{
    request_fail(request, MHD_HTTP_METHOD_NOT_ALLOWED, "this path takes only %s",
                 allowed_methods(exchange));
}

/* Only a POST that bears the write token has its body read. */
bool exchange_ends_early(const struct exchange *exchange)
{
    const struct writable_path *path = writable_path_of(exchange);
    bool takes_body = path && path->post && strcmp(exchange->method, "POST") == 0 &&
                      bears(exchange, exchange->options->write_token) &&
                      !is_body_too_large(exchange);

    return exchange->past_client_limit || is_too_large(exchange) ||
           (has_body(exchange) && !takes_body);
}

static void dispatch_writable(const struct exchange *exchange, struct request *request)
{
    struct target target = {.body = cursor_of(exchange->body->data, exchange->body->length)};
    target_handler *handler =
        writable_path_handler(writable_path_find(exchange->path, &target), exchange->method);

    if (!check_limits(exchange, false, request) ||
        (is_reading(exchange) && !check_access(exchange, request)))
        return;
    if (!handler)
        refuse_method(exchange, request);
    else if ((is_reading(exchange) || check_write_access(exchange, request)) &&
             check_body(exchange, request) && read_parameters(exchange, 0, request))
        handler(request, target);
}

static void dispatch(const struct exchange *exchange, struct request *request)
{
    const struct resource *resource = resource_find(exchange->path, request);

    if (!resource && writable_path_of(exchange)) {
        dispatch_writable(exchange, request);
        return;
    }
    if (!check_limits(exchange, resource && resource->is_probe, request))
        return;
    if (!is_reading(exchange))
        refuse_method(exchange, request);
    if (!is_reading(exchange) || !check_no_body(exchange, request))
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

static void add_headers(const struct exchange *exchange, const struct request *request,
                        struct MHD_Response *response)
{
    for (size_t i = 0; i < COUNT_OF(fixed_headers); i++)
        MHD_add_response_header(response, fixed_headers[i][0], fixed_headers[i][1]);
    MHD_add_response_header(response, "Content-Type", request->content_type);
    if (request->next[0])
        MHD_add_response_header(response, "Ribtide-Next", request->next);
    if (request->warning[0])
        MHD_add_response_header(response, "Ribtide-Incomplete", request->warning);
    if (request->status == MHD_HTTP_UNAUTHORIZED)
        MHD_add_response_header(response, "WWW-Authenticate", "Bearer realm=\"ribtide\"");
    if (request->status == MHD_HTTP_METHOD_NOT_ALLOWED)
        MHD_add_response_header(response, "Allow", allowed_methods(exchange));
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
    add_headers(exchange, &request, response);
    enum MHD_Result result = MHD_queue_response(exchange->connection, request.status, response);
    MHD_destroy_response(response);
    return result;
}
