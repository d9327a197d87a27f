/* An archive mostly lacks one OPEN or both, so a record's subtype has to say how its UPDATE is
 * encoded: with how wide AS numbers, and whether with path identifiers. */
#pragma once

#include "collector/model/table.h"
#include "parsers/mrt/bgp4mp.h"

void mrt_receive_update(struct peer *peer, const struct mrt_bgp4mp *record, struct cursor body);
