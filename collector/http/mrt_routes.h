/* Answers with all the routes of a tour as an MRT table dump. */
#pragma once

#include "collector/http/table_tour.h"

/* The tour's tables are sorted. This sets its `visit`, and runs it. */
void answer_with_mrt(const struct table_tour *tour, int64_t time_us);
