/* `ribtide windows ID`: one window, with its effects, alerts and anomalies. */
#pragma once

#include "collector/cli/client/client.h"

bool window_page_print(struct client *client, const char *window_id, bool as_json);
