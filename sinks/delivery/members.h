/* Looks into events. */
#pragma once

#include "sinks/event/batch.h"

enum { MEMBER_TEXT_SIZE = 64 };

/* A short text member of an event's JSON, such as an identifier; empty if absent. Returns `text`.
 */
char *member_text(struct cursor event, const char *key, char text[MEMBER_TEXT_SIZE]);
