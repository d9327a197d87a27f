/* The form in which route history stores a route's NLRI, for the API to read back:
 *
 *     flags (1 octet), path identifier (4) and label (4) if flagged, the NLRI as it was sent */
#pragma once

#include "sinks/event/batch.h"

/* `nlri` is one of that record's. */
void stored_route_put(struct buffer *out, const struct record *record, const struct nlri *nlri);
/* False if the bytes are no route of this family. `nlri` borrows from them. */
bool stored_route_read(struct cursor bytes, const struct family_class *class, struct nlri *nlri);

/* Appends bytes that are the same for one path of a table, and differ for any other. */
void stored_route_put_key(struct buffer *out, const struct family_class *class,
                          const struct nlri *nlri);

/* The `action` of a record's rows: that of its events, or "prior". */
const char *stored_action(const struct record *record);
/* Their `change`; NULL for the rows that `route_changes` leaves out. */
const char *stored_change(const struct record *record);
