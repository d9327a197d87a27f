#include "collector/http/past_page.h"

#include "collector/http/history_queries.h"
#include "support/json.h"

/* A client's clock may be a little ahead. */
#define CLOCK_SLACK (5 * SECOND)

static bool keeps_route_history(const struct delivery_options *options)
{
    if (options->postgres.uri)
        return postgres_history_views(&options->postgres);
    return options->sqlite.enabled &&
           route_history_views(options->sqlite.route_history, &options->sqlite.filter);
}

static bool has_route_history(struct request *request)
{
    if (!keeps_route_history(request->api->sources.delivery_options))
        request_fail(request, MHD_HTTP_SERVICE_UNAVAILABLE,
                     "history is unavailable: this collector keeps none of routes");
    return request->status == MHD_HTTP_OK;
}

bool period_begin(struct request *request, int64_t since_us)
{
    if (has_route_history(request) && history_await_briefly(request))
        history_reaches(request, since_us);
    return request_goes_on(request);
}

bool past_begin(struct request *request, enum parameter last, int64_t first_us, int64_t last_us)
{
    if (last_us > clock_now().wall_us + CLOCK_SLACK)
        request_fail(request, MHD_HTTP_BAD_REQUEST, "parameter '%s' is in the future",
                     parameter_name(last));
    return has_route_history(request) && history_await(request, last_us) &&
           history_reaches(request, first_us);
}

bool past_end(struct request *request, int64_t first_us)
{
    const struct parameters *parameters = &request->parameters;

    if (!request_goes_on(request) ||
        (!strstr(request->warning, "beyond_retention") && history_reaches(request, first_us)))
        return true;
    if (request_goes_on(request) &&
        (parameters_want_csv(parameters) || parameter_is(parameters, PAGE_ROUTE_FORMAT, "mrt")))
        request_fail(request, MHD_HTTP_GONE,
                     "that time is beyond retention: the changes since then have been dropped");
    return false;
}

struct buffer *past_page_open_item(struct past_page *page, const struct past_table *table)
{
    if (page->passed++ < page->tour.request->parameters.of[PAGE_OFFSET].number)
        return NULL;
    json_open(&page->lines, NULL);
    json_subject(&page->lines, &table->copy);
    return &page->lines;
}

/* One item more than the limit shows that there is a next page. */
bool past_page_is_full(const struct past_page *page)
{
    const struct parameter_value *of = page->tour.request->parameters.of;

    return page->passed > of[PAGE_OFFSET].number + of[PAGE_LIMIT].number;
}

void past_page_answer(struct past_page *page, int64_t first_us, const char *const *columns)
{
    struct items items = {0};

    if (past_end(page->tour.request, first_us))
        items_parse(&items, &page->lines);
    buffer_free(&page->lines);
    request_answer_slice(page->tour.request, &items, columns);
}
