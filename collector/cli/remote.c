#include "collector/cli/remote.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "collector/net/endpoint.h"
#include "support/memory.h"

/* How much longer than its own limit for a query the collector may stay silent. */
enum { PATIENCE_S = 20 };

const struct flag remote_flags[] = {
    {"url", "URL",
     .help = "The collector's http:// or https:// URL, or HOST:PORT, in place of --http."},
    {"ca-file", "FILE", .help = "Uses HTTPS, and trusts only the certificates in this PEM file."},
    {0},
};

const struct flag json_flags[] = {{"json", .help = "Prints one JSON object."}, {0}};

const struct flag list_flags[] = {
    {"csv", .help = "Prints CSV."},
    {"limit", "N", .help = "Prints at most this many rows. Default: all"},
    {0},
};

const char *const reading_settings[] = {"http", "http-token", NULL};
const char *const writing_settings[] = {"http", "http-token", "http-write-token", NULL};

/* A collector that listens on every address is reached over loopback. */
static struct phrase reachable_address(const char *listen)
{
    struct endpoint endpoint;
    struct error ignored;

    if (!endpoint_parse(listen, &endpoint, &ignored) || !address_is_wildcard(&endpoint.address))
        return phrase_format("%s", listen);
    return phrase_format("%s:%u", *listen == '[' ? "[::1]" : "127.0.0.1", endpoint.port);
}

static bool check_address(const char *address, const char *ca_file, struct error *error)
{
    if (!is_url(address) && (!strchr(address, ':') || strchr(address, '/')))
        return error_set(error, "'%.200s' is neither ADDR:PORT nor an http:// or https:// URL",
                         address);
    if (ca_file && strncmp(address, "http:", strlen("http:")) == 0)
        return error_set(error, "--ca-file needs an https:// URL");
    if (ca_file && access(ca_file, R_OK) != 0)
        return error_set(error, "cannot read %s: %m", ca_file);
    return true;
}

static char *url_of(const char *address, bool uses_tls)
{
    int length = (int)strlen(address) - (address[strlen(address) - 1] == '/');
    const char *scheme = is_url(address) ? "" : uses_tls ? "https://" : "http://";

    return must_format("%s%.*s", scheme, length, address);
}

static void replace_text(struct error *error, const char *old, const char *new)
{
    const char *at = strstr(error->message, old);

    if (at)
        error_set(error, "%.*s%s%s", (int)(at - error->message), error->message, new,
                  at + strlen(old));
}

/* The collector names its parameters and fields, but the user typed flags. */
static void speak_of_flags(const struct command *command, struct error *error)
{
    static const char *const leads[] = {"parameter ", "field ", "needs ", "with "};
    const struct flag *flag;

    for (size_t i = 0; (flag = command_flag(command, i)); i++) {
        for (size_t lead = 0; flag->field && lead < COUNT_OF(leads); lead++)
            replace_text(error, phrase_format("%s'%s'", leads[lead], flag->field).text,
                         phrase_format("%s--%s", lead < 2 ? "" : leads[lead], flag->name).text);
    }
}

static int report_failure(struct client *client, const struct command *command)
{
    if (client->failure == FAILURE_READER_GONE)
        return EXIT_SUCCESS;
    speak_of_flags(command, &client->error);
    terminal_tell("%s", client->error.message);
    return client->failure == FAILURE_USAGE ? EXIT_USAGE : EXIT_FAILURE;
}

static int run_client(const struct arguments *arguments, const struct http_options *http,
                      const char *token, remote_work *work)
{
    const char *given = arguments_value(arguments, "url");
    const char *ca_file = arguments_value(arguments, "ca-file");
    struct phrase own = reachable_address(http_is_off(http->listen) ? "" : http->listen);
    const char *address = given ? given : own.text;
    struct client client;
    struct error error;

    if (!*address)
        return usage_error("this command asks the HTTP API, and [http] listen is off");
    if (!check_address(address, ca_file, &error))
        return usage_error(error.message);

    char *url = url_of(address, ca_file || http->tls_certificate);
    /* Whoever can read the collector's own certificate needs no authority to vouch for it. */
    if (!ca_file && !given && http->tls_certificate && access(http->tls_certificate, R_OK) == 0)
        ca_file = http->tls_certificate;
    client_open(&client, (struct client_options){url, address, token, ca_file, !is_url(address),
                                                 http->query_timeout_us / SECOND + PATIENCE_S});
    int status =
        work(&client, arguments) ? EXIT_SUCCESS : report_failure(&client, arguments->command);
    client_close(&client);
    free(url);
    return status;
}

static int run(struct arguments *arguments, bool writes, remote_work *work)
{
    struct error error;

    /* Whoever asks the collector need not have the sinks' secrets. */
    arguments->request.only_section = "http";
    struct config *config = config_load(&arguments->request, &error);
    /* Nor need a reader have access to the write token. */
    if (!config && !writes) {
        arguments->request.unread_key = "write_token";
        config = config_load(&arguments->request, &error);
    }
    if (!config)
        return usage_error(error.message);

    const struct http_options *http = &config->http;
    const char *token = writes || !http->token ? http->write_token : http->token;
    int status =
        writes && !token
            ? usage_error("this needs the collector's write token: give --http-write-token, "
                          "or --config with [http] write_token")
            : run_client(arguments, http, token, work);
    config_free(config);
    return status;
}

int remote_read(struct arguments *arguments, remote_work *work)
{
    return run(arguments, false, work);
}

int remote_write(struct arguments *arguments, remote_work *work)
{
    return run(arguments, true, work);
}

static bool read_limit(const char *text, uint64_t *limit, struct error *error)
{
    errno = 0;
    *limit = text ? strtoull(text, NULL, 10) : 0;
    return !text || (*limit && !errno && !text[strspn(text, "0123456789")]) ||
           error_set(error, "--limit must be a number from 1 on");
}

static bool choose_form(const struct arguments *arguments, struct listing *listing,
                        struct error *error)
{
    static const char *const flags[] = {[LISTING_DETAIL] = "detail",
                                        [LISTING_JSON] = "json",
                                        [LISTING_CSV] = "csv",
                                        [LISTING_MRT] = "mrt"};

    for (enum listing_form form = LISTING_DETAIL; form <= LISTING_MRT; form++) {
        if (!arguments_value(arguments, flags[form]))
            continue;
        if (listing->form != LISTING_TABLE)
            return error_set(error, "--%s and --%s exclude each other", flags[listing->form],
                             flags[form]);
        listing->form = form;
    }
    if (listing->form == LISTING_MRT && arguments_value(arguments, "limit"))
        return error_set(error, "--mrt writes whole tables, and takes no --limit");
    if (listing->form == LISTING_MRT && terminal_is_output())
        return error_set(error, "--mrt is binary: send it to a file or a pipe");
    return read_limit(arguments_value(arguments, "limit"), &listing->limit, error);
}

bool remote_choose_form(struct client *client, const struct arguments *arguments,
                        struct listing *listing)
{
    return choose_form(arguments, listing, &client->error) || client_misused(client);
}
