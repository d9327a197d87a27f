/* The command line: a command, its own flags, those that stand for configuration keys, and plain
 * arguments. */
#pragma once

#include "collector/config/config.h"
#include "collector/config/keys.h"

enum { EXIT_USAGE = 2 };

enum { MOST_FLAG_TABLES = 10 };

#define CHOICES(...) ((const char *const[]){__VA_ARGS__, NULL})

/* How a flag's value is read before it goes to the API. */
enum flag_kind { FLAG_TEXT, FLAG_ASN, FLAG_FAMILY, FLAG_PAST, FLAG_FUTURE, FLAG_ROUTER, FLAG_PEER };

/* A flag that stands for no configuration key. A table of them ends with a NULL name. */
struct flag {
    const char *name;
    const char *argument; /* what the help calls the value; NULL if it takes none */
    const char *help;
    const char *field; /* the API's name for it; NULL if the command reads it itself */
    enum flag_kind kind;
    const char *const *choices; /* ends with NULL; may be NULL */
};

struct given_flag {
    const struct flag *flag;
    const char *value;
};

struct arguments;

struct command {
    const char *name, *synopsis, *summary, *examples;
    const char *details;              /* follows the flags in the help; NULL for the usual words */
    unsigned uses;                    /* enum key_use: whose flags it takes */
    const char *const *only_settings; /* if not NULL, it takes only these of those flags */
    const struct flag *flags[MOST_FLAG_TABLES];
    size_t max_operands;
    bool reads_no_config;
    bool takes_patterns;                     /* --router may be a shell pattern */
    int (*run)(struct arguments *arguments); /* returns the exit status */
};

struct arguments {
    const struct command *command;
    struct config_request request;
    struct text_list operands;
    struct given_flag *given;
    size_t given_count;
    bool help;
};

/* The command's own flags in turn, and NULL past the last. */
const struct flag *command_flag(const struct command *command, size_t index);
bool command_takes_key(const struct command *command, const struct config_key *key);
bool is_url(const char *text);

/* `words` follow the command, end with NULL, and outlive the arguments. Free those either way. */
bool arguments_parse(char **words, struct arguments *arguments, struct error *error);
/* Adds an assignment that the file cannot change but the flags can. */
void arguments_prepend(struct arguments *arguments, const char *assignment);
/* Of one of the command's own flags: NULL if it was not given, and "true" if it takes no value. */
const char *arguments_value(const struct arguments *arguments, const char *name);
/* As if that flag had been given. The value must outlive the arguments. */
bool arguments_give(struct arguments *arguments, const char *name, const char *value,
                    struct error *error);
/* Fails if a flag of this table was given, since it does not apply to `what`. */
bool arguments_exclude(const struct arguments *arguments, const struct flag *flags,
                       const char *what, struct error *error);
void arguments_free(struct arguments *arguments);

/* Prints a mistake in the flags or the configuration, and returns EXIT_USAGE. */
int usage_error(const char *message);
