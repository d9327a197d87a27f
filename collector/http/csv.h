/* Items as CSV (RFC 4180) that is safe to open in a spreadsheet. `columns` ends with NULL. */
#pragma once

#include "collector/http/json_item.h"

void csv_put_header(struct buffer *out, const char *const *columns);
void csv_put_row(struct buffer *out, const char *const *columns, const struct item *item);
