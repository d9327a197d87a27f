/* What files and interfaces have in common, as libpcap handles. */
#pragma once

#include <pcap/pcap.h>

#include "parsers/packet/packet.h"
#include "support/error.h"

/* Refuses a filter that no link type could take. */
bool source_check_filter(const char *filter, struct error *error);
/* Finds the link type and sets the filter, which may be NULL. `name` is for messages. */
bool source_prepare(pcap_t *handle, const char *name, const char *filter, enum link_type *link,
                    struct error *error);
/* Microseconds since 1970, kept within a range that is safe to add to. */
int64_t source_time(const struct pcap_pkthdr *header);
