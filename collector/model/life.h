/* Tells route history of a table's life: when each session's routes began to come, when they had
 * all come, and when the session ended. sinks/event/table_note.h lists the notes.
 *
 * A table with no past gets its routes in a first burst, which lasts until a marker or a pause.
 * Those routes are no changes, so history need not keep a row for each. */
#pragma once

#include "collector/model/table.h"

/* For a table that has just woken. It stops by itself when the session ends. */
void life_watch(struct table *table);
