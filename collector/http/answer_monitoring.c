/* /metrics, /healthz and /readyz: what a monitoring system asks for. */
#include "collector/http/paths.h"
#include "collector/http/refusals.h"
#include "collector/metrics/metrics.h"

void answer_metrics(struct request *request)
{
    request->content_type = "text/plain; version=0.0.4; charset=utf-8";
    metrics_write(request->api->sources.workers, request->api->sources.delivery, &request->body);
    refusals_write(&request->body);
}

void answer_health(struct request *request)
{
    buffer_put_text(&request->body, "{\"status\":\"ok\"}");
}

/* A sink that is down leaves the collector ready: the outbox is there for that. The reasons are
 * fixed words, since anyone may ask. */
void answer_readiness(struct request *request)
{
    struct delivery *delivery = request->api->sources.delivery;
    struct delivery_status status;
    struct error error;

    delivery_status(delivery, &status);
    if (delivery_failed(delivery, &error))
        request_fail(request, MHD_HTTP_SERVICE_UNAVAILABLE, "delivery has failed: see the log");
    else if (status.full)
        request_fail(request, MHD_HTTP_SERVICE_UNAVAILABLE, "the outbox is full");
    else
        answer_health(request);
}
