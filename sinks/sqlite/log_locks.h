/* Transactions on history.db, and the copying of its write-ahead log, kept apart from everyone's.
 */
#pragma once

#include "sinks/sqlite/database.h"

enum { LOG_USUAL_BYTES = 4 << 20 };

/* Turns off SQLite's own checkpoints. For a file that has just been opened. */
bool log_take_charge(struct history_file *file, struct error *error);

/* After a failure between these two, call log_roll_back() or close the file. */
bool log_begin(struct history_file *file, struct error *error);
bool log_commit(struct history_file *file, struct error *error);
void log_roll_back(struct history_file *file);
/* Runs a script that is a transaction of its own. */
bool log_write(struct history_file *file, const char *sql, struct error *error);

enum log_copy { LOG_COPIED, LOG_IN_USE /* by a reader or a writer */, LOG_NOT_COPIED };

/* Copies the log into the main file, as far as its readers allow. The last result sets `error`. */
enum log_copy log_copy(struct history_file *file, struct error *error);
