/* The commands of the `ribtide` program. */
#pragma once

/* `words` follow the program's name and end with NULL. Returns the exit status. */
int commands_run(char **words);
