/* A set of validated ROA payloads, and route origin validation against it (RFC 6811). A set never
 * changes once it is made, so any thread may use it without a lock. */
#pragma once

#include "parsers/attributes/attributes.h"
#include "support/buffer.h"

enum validity { VALIDITY_UNKNOWN, VALIDITY_VALID, VALIDITY_INVALID, VALIDITY_NOT_FOUND };
/* Ends with NULL. */
extern const char *const validity_names[];

struct roas;

/* Appends one to a list, which starts as {0}. */
void roa_list_add(struct buffer *list, const struct prefix *prefix, uint8_t max_bits, uint32_t asn);
/* Takes the list over. The caller holds one reference. */
struct roas *roas_new(struct buffer *list);
/* Each of these two accepts NULL. */
struct roas *roas_retain(struct roas *roas);
void roas_release(struct roas *roas);

size_t roas_count(const struct roas *roas);
void roas_compare(const struct roas *before, const struct roas *after, uint64_t *added,
                  uint64_t *removed);

static inline bool family_has_validity(struct family family)
{
    return (family.afi == AFI_IPV4 || family.afi == AFI_IPV6) &&
           (family.safi == SAFI_UNICAST || family.safi == SAFI_LABELED);
}

/* With no `roas`, all is unknown. `origin` is NULL where that is not known. */
enum validity roas_validate(const struct roas *roas, const struct prefix *prefix,
                            const uint32_t *origin);
/* The same by a route's attribute set. */
enum validity roas_validate_route(const struct roas *roas, const struct prefix *prefix,
                                  struct cursor set);
