#include "collector/cli/commands.h"

#include <stdlib.h>

#include "collector/cli/forget.h"
#include "collector/cli/help.h"
#include "collector/cli/migrate.h"
#include "collector/cli/routes.h"
#include "collector/cli/serve.h"
#include "collector/cli/silence.h"
#include "collector/cli/status.h"
#include "collector/cli/windows.h"
#include "collector/config/describe.h"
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

static int run_check_config(struct arguments *arguments)
{
    struct config_request *request = &arguments->request;
    struct error error;

    if (arguments_value(arguments, "describe")) {
        config_describe_keys(stdout);
        return EXIT_SUCCESS;
    }
    if (arguments->operands.count && request->path)
        return usage_error("give the file once: alone, or with --config");
    if (arguments->operands.count)
        request->path = arguments->operands.items[0];

    struct config *config = serve_load_config(request, &error);
    if (!config)
        return usage_error(error.message);
    if (arguments_value(arguments, "print"))
        config_print(config, stdout);
    else
        printf("%s: OK\n", request->path ? request->path : "no file given; defaults and flags");
    config_free(config);
    return EXIT_SUCCESS;
}

static int run_version(struct arguments *arguments)
{
    (void)arguments;
    puts("ribtide " RIBTIDE_VERSION);
    return EXIT_SUCCESS;
}

static const struct flag print_flags[] = {
    {"print", .help = "Prints every key with the value in effect, secrets hidden."},
    {"describe", .help = "Checks nothing, and describes every key in a line of JSON."},
    {0},
};

static const struct command serve_command = {
    .name = "serve",
    .synopsis = "[FLAGS]",
    .uses = USE_SERVE,
    .run = run_serve,
    .summary = "Collects BMP from routers, and serves the dashboard and the API.",
    .examples = "  ribtide serve --jsonl events.jsonl\n"
                "  ribtide serve --listen 0.0.0.0:11019 --allow 192.0.2.0/24 --kafka broker:9092\n"
                "  ribtide serve --listen off --connect 192.0.2.1:11019 --record feeds\n"
                "  ribtide serve --config /etc/ribtide/ribtide.conf --stall-after 2m\n",
};

static const struct command replay_command = {
    .name = "replay",
    .synopsis = "FILE... [FLAGS]",
    .uses = USE_REPLAY,
    .run = run_replay,
    .max_operands = SIZE_MAX,
    .summary = "Reads files of BMP, packets or MRT, compressed or not. Use - for standard input.",
    .examples = "  ribtide replay feed.bmp\n"
                "  ribtide replay bgp.pcap.gz --jsonl - | jq 'select(.type == \"refresh_end\")'\n"
                "  ribtide replay feed.bmp.xz --router 192.0.2.1 --postgres env:DB\n",
};

static const struct command demo_command = {
    .name = "demo",
    .synopsis = "[FLAGS]",
    .uses = USE_SERVE,
    .run = run_demo,
    .summary = "Runs a collector with simulated routers and short timers, and keeps no data.",
    .examples = "  ribtide demo\n"
                "  ribtide demo --http 127.0.0.1:8080 --data-dir demo-data\n",
};

static const struct command check_config_command = {
    .name = "check-config",
    .synopsis = "[FILE] [FLAGS]",
    .uses = USE_SERVE,
    .run = run_check_config,
    .max_operands = 1,
    .flags = {print_flags},
    .summary = "Checks a configuration as serve would, without touching network or data.",
    .examples = "  ribtide check-config /etc/ribtide/ribtide.conf\n"
                "  ribtide check-config --print --stall-after 2m\n",
};

static const struct command migrate_command = {
    .name = "migrate",
    .synopsis = "[URI] [FLAGS]",
    .run = run_migrate,
    .max_operands = 1,
    .summary = "Creates or upgrades the schema in PostgreSQL. Run it as the schema's owner.",
    .examples = "  ribtide migrate postgresql://owner@db.example.net/ribtide\n"
                "  ribtide migrate env:OWNER_URI\n",
};

static const struct command version_command = {
    .name = "version",
    .synopsis = "",
    .reads_no_config = true,
    .run = run_version,
    .summary = "Prints this program's version.",
    .examples = "  ribtide version\n",
};

static const struct command *const commands[] = {
    &serve_command,        &replay_command,
    &demo_command,         &status_command,
    &routes_command,       &changes_command,
    &diff_command,         &windows_command,
    &silence_command,      &forget_command,
    &check_config_command, &migrate_command,
    &version_command,      NULL,
};

static const struct command *find_command(const char *name)
{
    const struct command *const *command = commands;

    while (*command && strcmp((*command)->name, name) != 0)
        command++;
    return *command;
}

static int refuse_command(const char *name)
{
    struct suggestion near = {.typed = name};
    struct error error;

    for (const struct command *const *command = commands; *command; command++)
        suggestion_offer(&near, (*command)->name);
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
    struct arguments arguments = {.command = find_command(name)};
    struct error error;
    int status = EXIT_SUCCESS;

    if (!arguments.command)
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
    if (strcmp(first, "--version") == 0)
        return run_version(NULL);
    if (strcmp(first, "help") != 0 && strcmp(first, "--help") != 0 && strcmp(first, "-h") != 0)
        return run_command(first, words + 1);
    if (words[1])
        return run_command(words[1], (char *[]){"--help", NULL});
    help_print_overview(commands, stdout);
    return EXIT_SUCCESS;
}
