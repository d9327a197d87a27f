#include "collector/cli/commands.h"

#include <stdlib.h>

#include "collector/cli/help.h"
#include "collector/cli/migrate.h"
#include "collector/cli/serve.h"
#include "collector/cli/status.h"
#include "collector/config/suggest.h"
#include "collector/replay/replay.h"
#include "support/log.h"

static bool check_replay(const struct config *config, const struct config_request *request,
                         struct error *error)
{
    for (size_t i = 0; config->capture.interfaces.count && i < request->override_count; i++)
        if (strcmp(request->overrides[i].origin, "--tap") == 0)
            return error_set(error, "--tap does not apply to replay");
    return delivery_check(&config->delivery, error);
}

static int run_replay(struct arguments *arguments)
{
    struct error error;

    if (!arguments->operands.count)
        return usage_error("replay needs a file, or - for standard input");
    /* A configuration file's data directory is the running collector's. */
    arguments_prepend(arguments, "collector.data_dir=");

    struct config *config = config_load(&arguments->request, &error);
    if (config)
        config->delivery.replaying = true;
    if (!config || !check_replay(config, &arguments->request, &error)) {
        config_free(config);
        return usage_error(error.message);
    }
    log_set_level(config->log_level);
    bool played = replay_run(config, &arguments->operands);
    config_free(config);
    return played ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int run_status(struct arguments *arguments)
{
    struct error error;

    /* Whoever asks for the status need not have the sinks' secrets. */
    arguments->request.only_section = "http";
    struct config *config = config_load(&arguments->request, &error);
    if (!config)
        return usage_error(error.message);

    const char *address =
        arguments->operands.count ? arguments->operands.items[0] : config->http.listen;
    int status = !http_is_off(address)
                     ? status_print(address, config->http.token)
                     : usage_error("status asks the HTTP API, and [http] listen is off");
    config_free(config);
    return status;
}

static int run_check_config(struct arguments *arguments)
{
    struct config_request *request = &arguments->request;
    struct error error;

    if (arguments->operands.count && request->path)
        return usage_error("give the file once: alone, or with --config");
    if (arguments->operands.count)
        request->path = arguments->operands.items[0];

    struct config *config = serve_load_config(request, &error);
    if (!config)
        return usage_error(error.message);
    if (arguments->print)
        config_print(config, stdout);
    else
        printf("%s: OK\n", request->path ? request->path : "no file given; defaults and flags");
    config_free(config);
    return EXIT_SUCCESS;
}

static const struct command commands[] = {
    {.name = "serve",
     .synopsis = "[FLAGS]",
     .uses = USE_SERVE,
     .run = run_serve,
     .summary = "Collects BMP from routers, and serves the dashboard and the API.",
     .examples = "  ribtide serve --jsonl events.jsonl\n"
                 "  ribtide serve --listen 0.0.0.0:11019 --allow 192.0.2.0/24 --kafka broker:9092\n"
                 "  ribtide serve --listen off --connect 192.0.2.1:11019 --record feeds\n"
                 "  ribtide serve --config /etc/ribtide/ribtide.conf --stall-after 2m\n"},
    {.name = "replay",
     .synopsis = "FILE... [FLAGS]",
     .uses = USE_REPLAY,
     .run = run_replay,
     .max_operands = SIZE_MAX,
     .summary = "Reads raw BMP feeds or packet captures, gzipped or not; - is standard input.",
     .examples = "  ribtide replay feed.bmp\n"
                 "  ribtide replay bgp.pcap.gz --jsonl - | jq 'select(.type == \"refresh_end\")'\n"
                 "  xzcat feed.bmp.xz | ribtide replay - --router 192.0.2.1 --postgres env:DB\n"},
    {.name = "demo",
     .synopsis = "[FLAGS]",
     .uses = USE_SERVE,
     .run = run_demo,
     .summary = "Serves with simulated routers and short timers, and keeps nothing.",
     .examples = "  ribtide demo\n"
                 "  ribtide demo --http 127.0.0.1:8080 --data-dir demo-data\n"},
    {.name = "status",
     .synopsis = "[URL] [FLAGS]",
     .uses = USE_STATUS,
     .run = run_status,
     .max_operands = 1,
     .summary = "Shows a running collector's peers, open windows and alerts.",
     .examples = "  ribtide status\n"
                 "  ribtide status https://bmp.example.net --set http.token=env:RIBTIDE_TOKEN\n"},
    {.name = "check-config",
     .synopsis = "[FILE] [FLAGS]",
     .uses = USE_SERVE,
     .run = run_check_config,
     .max_operands = 1,
     .takes_print = true,
     .summary = "Checks a configuration as serve would, without touching network or data.",
     .examples = "  ribtide check-config /etc/ribtide/ribtide.conf\n"
                 "  ribtide check-config --print --stall-after 2m\n"},
    {.name = "migrate",
     .synopsis = "[URI] [FLAGS]",
     .run = run_migrate,
     .max_operands = 1,
     .summary = "Creates or upgrades the schema in PostgreSQL, as a role that may, and exits.",
     .examples = "  ribtide migrate postgresql://owner@db.example.net/ribtide\n"
                 "  ribtide migrate env:OWNER_URI\n"},
    {0},
};

static int refuse_command(const char *name)
{
    struct suggestion near = {.typed = name};
    struct error error;

    for (const struct command *command = commands; command->name; command++)
        suggestion_offer(&near, command->name);
    if (*name == '-')
        error_set(&error, "a command comes before the flags, as in 'ribtide serve --help'");
    else if (near.best)
        error_set(&error, "unknown command '%.80s'; did you mean '%s'?", name, near.best);
    else
        error_set(&error, "unknown command '%.80s'; 'ribtide --help' lists them", name);
    return usage_error(error.message);
}

static int run_command(const char *name, char **words)
{
    struct arguments arguments = {.command = commands};
    struct error error;
    int status = EXIT_SUCCESS;

    while (arguments.command->name && strcmp(arguments.command->name, name) != 0)
        arguments.command++;
    if (!arguments.command->name)
        return refuse_command(name);
    if (!arguments_parse(words, &arguments, &error)) {
        status = usage_error(error.message);
        fprintf(stderr, "'ribtide %s --help' lists the flags.\n", name);
    } else if (arguments.help) {
        help_print_command(arguments.command, stdout);
    } else {
        status = arguments.command->run(&arguments);
    }
    arguments_free(&arguments);
    return status;
}

int commands_run(char **words)
{
    const char *first = words[0];

    if (!first) {
        help_print_overview(commands, stderr);
        return EXIT_USAGE;
    }
    if (strcmp(first, "--version") == 0) {
        puts("ribtide " RIBTIDE_VERSION);
        return EXIT_SUCCESS;
    }
    if (strcmp(first, "help") != 0 && strcmp(first, "--help") != 0 && strcmp(first, "-h") != 0)
        return run_command(first, words + 1);
    if (words[1])
        return run_command(words[1], (char *[]){"--help", NULL});
    help_print_overview(commands, stdout);
    return EXIT_SUCCESS;
}
