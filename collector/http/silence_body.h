/* The body of POST /api/v1/silences. */
#pragma once

#include "sinks/alerts/silence.h"

/* Checks it, and gives the silence its identifier and its times. The error names the field at
 * fault. */
bool silence_from_body(struct cursor body, int64_t now_us, struct silence *silence,
                       struct error *error);
