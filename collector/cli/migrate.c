#include "collector/cli/migrate.h"

#include <stdlib.h>

#include "sinks/postgres/hosts.h"
#include "support/log.h"
#include "support/memory.h"

static struct config *load_config(struct arguments *arguments, struct error *error)
{
    if (arguments->operands.count) {
        char *assignment = must_format("postgres.uri=%s", arguments->operands.items[0]);

        arguments_prepend(arguments, assignment);
        free(assignment);
    }
    arguments->request.only_section = "postgres";
    return config_load(&arguments->request, error);
}

static int migrate(const struct postgres_options *options)
{
    struct error error;

    if (!options->uri)
        return usage_error("migrate needs the URI of a PostgreSQL database");
    if (!pg_check_uri(options->uri, &error))
        return usage_error(error.message);
    if (postgres_migrate(options, &error))
        return EXIT_SUCCESS;
    log_error("postgres: %s", error.message);
    return EXIT_FAILURE;
}

int run_migrate(struct arguments *arguments)
{
    struct error error;
    struct config *config = load_config(arguments, &error);
    int status = config ? migrate(&config->delivery.postgres) : usage_error(error.message);

    config_free(config);
    return status;
}
