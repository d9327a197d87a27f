/* BGP-LS TLVs that occur both in the NLRI and in the attribute (RFC 9552, 5.2.2). */
#pragma once

#include "parsers/tlv_table.h"

value_describer value_link_ids, value_topologies;
