/* Statistics Report (RFC 7854, 4.8), after the per-peer header. */
#pragma once

#include "parsers/bmp/message.h"

/* Gives `stats`, as far as the report is sound. Returns NULL, or what is wrong with it. */
const char *bmp_statistics_describe(struct cursor body, struct fields *fields);
