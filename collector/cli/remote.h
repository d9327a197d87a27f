/* What the commands that ask a running collector share: reaching it, and ending with the right
 * exit status. */
#pragma once

#include "collector/cli/arguments.h"
#include "collector/cli/client/listing.h"

extern const struct flag remote_flags[], json_flags[], list_flags[];
/* For a command's `only_settings`. */
extern const char *const reading_settings[], *const writing_settings[];

typedef bool remote_work(struct client *client, const struct arguments *arguments);

/* Each returns the exit status. The second uses the write token. */
int remote_read(struct arguments *arguments, remote_work *work);
int remote_write(struct arguments *arguments, remote_work *work);

/* Sets the listing's form and limit from the flags. */
bool remote_choose_form(struct client *client, const struct arguments *arguments,
                        struct listing *listing);
