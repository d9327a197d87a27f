/* Starts the collector's parts, reloads them on SIGHUP, and stops them in the opposite order. */
#include "collector/cli/serve.h"

#include <stdlib.h>

#include "collector/config/value.h"
#include "collector/connections/connections.h"
#include "collector/connections/sockets.h"
#include "collector/demo/demo.h"
#include "collector/store/store.h"
#include "sinks/delivery/on_call.h"
#include "support/log.h"
#include "support/memory.h"

#define DEFAULT_DATA_DIR "ribtide-data"
/* What a sink has not taken by then waits in the outbox for the next start. */
#define STOP_PATIENCE_US (2 * SECOND)
#define STOP_DEADLINE_US (10 * SECOND)

enum { HEALTH_CHECK_MS = 100, MEMORY_TRIM_MS = 5000 };

static const int caught_signals[] = {SIGTERM, SIGINT, SIGHUP};

struct service {
    const struct config_request *request;
    bool with_demo;
    struct config *config;   /* as at the start: sinks and listeners keep using it */
    struct config *reloaded; /* the latest, or NULL */

    uv_loop_t loop;
    uv_signal_t signals[COUNT_OF(caught_signals)];
    uv_timer_t health_check, memory_trim;

    struct store *store;
    struct delivery *delivery;
    struct workers *workers;
    struct connections *connections;
    struct tap *tap;
    struct http_server *http;
    struct demo *demo;
    struct http_sources http_sources;
    char bmp_listen[ENDPOINT_TEXT_SIZE];
};

/* NULL where the address is not known before the server has started. */
static char *dashboard_url(const struct http_options *http)
{
    char text[ENDPOINT_TEXT_SIZE], host[UV_MAXHOSTNAMESIZE];
    struct endpoint endpoint;

    if (!http->listen || !listed_endpoint(http->listen, &endpoint) || !endpoint.port)
        return NULL;
    if (address_is_wildcard(&endpoint.address) &&
        uv_os_gethostname(host, &(size_t){sizeof host}) == 0)
        return must_format("%s://%s:%u/", http_scheme(http), host, endpoint.port);
    return must_format("%s://%s/", http_scheme(http), endpoint_format(&endpoint, text));
}

struct config *serve_load_config(const struct config_request *request, struct error *error)
{
    struct config *config = config_load(request, error);

    if (!config)
        return NULL;
    if (!config->delivery.data_dir)
        config->delivery.data_dir = must_strdup(DEFAULT_DATA_DIR);
    if (!config->delivery.webhook.dashboard_url)
        config->delivery.webhook.dashboard_url = dashboard_url(&config->http);
    if (config_check(config, error))
        return config;
    if (request->path)
        error_set(error, "%s: %s", request->path, error->message);
    config_free(config);
    return NULL;
}

static struct config *load(const struct service *service, struct error *error)
{
    struct config *config = serve_load_config(service->request, error);

    if (config && service->with_demo && config->connections.allow.count) {
        text_list_add(&config->connections.allow, "127.0.0.0/8");
        text_list_add(&config->connections.allow, "::1");
    }
    return config;
}

static void warn_of_restart_keys(const struct config *running, const struct config *wanted)
{
    struct buffer names = {0};

    config_list_restart_keys(running, wanted, &names);
    if (names.length)
        log_warning("these changes need a restart: %s", buffer_text(&names));
    buffer_free(&names);
}

static void reload(struct service *service)
{
    struct error error;
    struct config *config = load(service, &error);
    const struct config *last = service->reloaded ? service->reloaded : service->config;

    delivery_reopen(service->delivery);
    if (service->http) /* A renewed certificate must not wait for a mistake to be put right. */
        http_reload(service->http, config ? &config->http : &last->http);
    if (!config) {
        log_error("keeping the old configuration: %s", error.message);
        return;
    }
    log_set_level(config->log_level);
    warn_of_restart_keys(service->config, config);
    connections_reconfigure(service->connections, &config->connections);
    workers_reconfigure(service->workers, &config->tracking);
    config_free(service->reloaded);
    service->reloaded = config;
    log_info("configuration reloaded");
}

static void on_signal(uv_signal_t *handle, int number)
{
    if (number == SIGHUP) {
        reload(handle->data);
        return;
    }
    log_info("stopping on SIG%s", number == SIGINT ? "INT" : "TERM");
    uv_stop(handle->loop);
}

static void check_health(uv_timer_t *timer)
{
    struct service *service = timer->data;

    delivery_review_silences(service->delivery);
    validators_tend();
    if (delivery_failed(service->delivery, &(struct error){0}))
        uv_stop(timer->loop);
}

static void trim_memory(uv_timer_t *timer)
{
    (void)timer;
    return_free_memory();
}

static void watch_process(struct service *service)
{
    for (size_t i = 0; i < COUNT_OF(caught_signals); i++) {
        uv_signal_init(&service->loop, &service->signals[i]);
        service->signals[i].data = service;
        uv_signal_start(&service->signals[i], on_signal, caught_signals[i]);
    }
    uv_timer_init(&service->loop, &service->health_check);
    service->health_check.data = service;
    uv_timer_start(&service->health_check, check_health, HEALTH_CHECK_MS, HEALTH_CHECK_MS);
    uv_timer_init(&service->loop, &service->memory_trim);
    uv_timer_start(&service->memory_trim, trim_memory, MEMORY_TRIM_MS, MEMORY_TRIM_MS);
}

/* From here on, a second SIGTERM or SIGINT ends the process at once. */
static void unwatch_process(struct service *service)
{
    for (size_t i = 0; i < COUNT_OF(caught_signals); i++)
        uv_close((uv_handle_t *)&service->signals[i], NULL);
    signal(SIGHUP, SIG_IGN);
    uv_close((uv_handle_t *)&service->health_check, NULL);
    uv_close((uv_handle_t *)&service->memory_trim, NULL);
}

static bool start_http(struct service *service, struct error *error)
{
    const struct endpoint *bmp = connections_address(service->connections);
    const struct config *config = service->config;

    if (http_is_off(config->http.listen))
        return true;
    service->http_sources = (struct http_sources){
        .workers = service->workers,
        .delivery = service->delivery,
        .delivery_options = &config->delivery,
        .bmp_listen = bmp ? endpoint_format(bmp, service->bmp_listen) : "off",
        .demo = service->with_demo,
        .writable = config->http.write_token,
    };
    return (service->http = http_start(&config->http, &service->http_sources, error)) != NULL;
}

static bool start_demo(struct service *service, struct error *error)
{
    const struct endpoint *bmp = connections_address(service->connections);

    if (!bmp)
        return error_set(error, "the demo's routers need a BMP listener");
    return (service->demo = demo_start(bmp, error)) != NULL;
}

static bool start_parts(struct service *service, struct error *error)
{
    struct config *config = service->config;

    service->store =
        store_new(config->delivery.data_dir, config->tracking.memory.remember_for_us != 0);
    config->delivery.built_in = store_as_sink(service->store);
    if (!(service->delivery = delivery_start(&config->delivery, error)))
        return false;
    if (!silences_load(delivery_silences(service->delivery), error))
        return false;
    if (!validators_start(&config->rpki, error))
        return false;
    service->workers = workers_start(config->workers, &config->tracking, service->delivery, error);
    if (!service->workers)
        return false;
    store_attach(service->store, service->delivery, service->workers);
    workers_resume_alerts(service->workers);
    service->connections =
        connections_start(&service->loop, &config->connections, service->workers, error);
    if (!service->connections)
        return false;
    if (config->capture.interfaces.count &&
        !(service->tap = tap_start(&config->capture, service->workers, service->delivery, error)))
        return false;
    workers_set_listening(service->workers, true);
    return start_http(service, error) && (!service->with_demo || start_demo(service, error));
}

static void stop_parts(struct service *service)
{
    if (service->workers)
        workers_set_listening(service->workers, false);
    if (service->demo)
        demo_stop(service->demo);
    if (service->http)
        http_stop(service->http);
    if (service->tap)
        tap_stop(service->tap);
    if (service->connections)
        connections_stop(service->connections);
    store_detach(service->store);
    if (service->workers)
        workers_stop(service->workers);
    validators_stop();
}

/* False if events were lost, or a sink failed for good. */
static bool stop_delivery(struct delivery *delivery, bool quietly)
{
    struct error error;
    enum delivery_end end = delivery_stop(delivery, STOP_PATIENCE_US, STOP_DEADLINE_US, &error);

    if (end != ALL_DELIVERED && !quietly)
        log_line(end == SOME_WAITING ? LOG_LEVEL_WARNING : LOG_LEVEL_ERROR, "%s", error.message);
    return end != DELIVERY_FAILED;
}

static bool run(struct service *service)
{
    struct error error;

    watch_process(service);
    bool healthy = start_parts(service, &error);
    if (healthy) {
        log_info("ribtide " RIBTIDE_VERSION " is ready, with its data in %s",
                 service->config->delivery.data_dir);
        uv_run(&service->loop, UV_RUN_DEFAULT);
        healthy = !delivery_failed(service->delivery, &error);
    }
    if (!healthy)
        log_error("%s", error.message);
    unwatch_process(service);
    stop_parts(service);
    if (service->delivery)
        healthy &= stop_delivery(service->delivery, !healthy);
    store_free(service->store);
    uv_run(&service->loop, UV_RUN_DEFAULT); /* to finish closing its handles */
    uv_loop_close(&service->loop);
    return healthy;
}

int serve(const struct config_request *request, bool demo)
{
    struct service service = {.request = request, .with_demo = demo};
    struct error error;

    if (!(service.config = load(&service, &error)))
        return usage_error(error.message);
    log_set_level(service.config->log_level);
    log_stop_waiting();
    descriptors_raise_limit();

    int failure = uv_loop_init(&service.loop);
    if (failure)
        log_error("cannot start the event loop: %s", uv_strerror(failure));
    bool healthy = !failure && run(&service);
    config_free(service.reloaded);
    config_free(service.config);
    return healthy ? EXIT_SUCCESS : EXIT_FAILURE;
}

int run_serve(struct arguments *arguments)
{
    return serve(&arguments->request, false);
}
