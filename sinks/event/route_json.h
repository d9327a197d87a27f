/* The members of a route's JSON object. */
#pragma once

#include "parsers/attributes/attributes.h"
#include "support/buffer.h"

/* prefix, path_id, rd, route_type, labels, and the family's own fields under `nlri`. */
void json_nlri(struct buffer *out, const struct family_class *class, const struct nlri *nlri);
void json_nlri_beyond_prefix(struct buffer *out, const struct family_class *class,
                             const struct nlri *nlri);
/* Only the object that json_nlri() puts under `nlri`; false if the family has none. */
bool json_nlri_details(struct buffer *out, const char *key, const struct family_class *class,
                       const struct nlri *nlri);

/* The next hop and every attribute. */
void json_attributes(struct buffer *out, const struct attributes *attributes);
/* The same from a stored set, as members or else as an object under `key`. Nothing if it is empty.
 */
void json_attribute_set(struct buffer *out, const char *key, struct cursor set);
/* The same as an object that stands alone. */
void json_attribute_object(struct buffer *out, struct cursor set);
/* Just those beyond next_hop, origin, as_path, med, local_pref, communities and
 * large_communities, for a sink that has columns for these. */
void json_further_attributes(struct buffer *out, const struct attributes *attributes);
