/* The command line: a command, flags that stand for configuration keys, and file names. */
#pragma once

#include "collector/config/config.h"
#include "collector/config/keys.h"

enum { EXIT_USAGE = 2 };

struct arguments;

struct command {
    const char *name, *synopsis, *summary, *examples;
    unsigned uses; /* enum key_use: whose flags it takes */
    size_t max_operands;
    bool takes_print;
    int (*run)(struct arguments *arguments); /* returns the exit status */
};

struct arguments {
    const struct command *command;
    struct config_request request;
    struct text_list operands;
    bool help, print;
};

/* `words` follow the command, end with NULL, and outlive the arguments. Free those either way. */
bool arguments_parse(char **words, struct arguments *arguments, struct error *error);
/* Adds an assignment that the file cannot change but the flags can. */
void arguments_prepend(struct arguments *arguments, const char *assignment);
void arguments_free(struct arguments *arguments);

/* Prints a mistake in the flags or the configuration, and returns EXIT_USAGE. */
int usage_error(const char *message);
