/* The file of events that a sink can never deliver. */
#pragma once

#include "parsers/cursor.h"

/* False if the event could not be written. For one thread at a time. */
bool set_aside_append(const char *path, const char *sink, struct cursor event, const char *why);
