/* What a router's statistics say of a peer's routes, beside what its feed has shown. */
#pragma once

#include "collector/model/table.h"
#include "collector/report/sample_report.h"

/* Sets the sample's `router_received`, `router_accepted` and `disagrees`. */
void own_counts_read(const struct peer *peer, struct sample *sample);
