/* The history file, as its one writer sees it. Errors name the file. */
#pragma once

#include <sqlite3.h>
#include <stdatomic.h>
#include <stdint.h>
#include <sys/types.h>

#include "support/error.h"

enum { PART_MAIN, PART_LOG, PART_LOG_INDEX, PART_COUNT };

struct history_file {
    sqlite3 *db; /* NULL while closed */
    const char *data_dir;
    const atomic_bool *abandon; /* may be NULL */
    char *paths[PART_COUNT];
    ino_t inodes[PART_COUNT]; /* as they were opened */
    bool has_log;             /* false where the file system allows no write-ahead log */
    bool holds_lock;          /* see log_locks.c */
    int log_frames;           /* as of our last commit; 0 once they are copied */
    int failure;              /* SQLite's code for the last one */
};

void history_file_init(struct history_file *file, const char *data_dir, const atomic_bool *abandon);
void history_file_free(struct history_file *file);

/* Creates it if need be, and leaves its schema as it is. */
bool history_file_open(struct history_file *file, struct error *error);
/* Rolls back what is not committed. */
void history_file_close(struct history_file *file);
/* Fails if one of its parts has been deleted or replaced since it was opened. */
bool history_file_check_place(const struct history_file *file, struct error *error);

bool history_file_is_abandoned(const struct history_file *file);
/* Pauses for a lock that someone else has. False once `pauses` are too many. */
bool history_file_wait(const struct history_file *file, int pauses);

/* Whatever writes must run between the calls of log_locks.h. */
bool history_file_script(struct history_file *file, const char *sql, struct error *error);
bool history_file_prepare(struct history_file *file, const char *sql, sqlite3_stmt **statement,
                          struct error *error);
/* One statement, with a NULL after the last parameter. `number`, unless NULL, receives the first
 * value of the first row, or 0. */
bool history_file_query(struct history_file *file, const char *sql, const char *const *parameters,
                        int64_t *number, struct error *error);
/* The same where a parameter may be NULL. */
bool history_file_run(struct history_file *file, const char *sql, const char *const *parameters,
                      size_t count, int64_t *number, struct error *error);
/* Sets the error from SQLite's last one, and returns false. */
bool history_file_fail(struct history_file *file, struct error *error);
