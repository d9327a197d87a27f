/* What the fuzz targets hold the collector to, beyond what the sanitizers see. */
#pragma once

#include "collector/config/config.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Aborts, which libFuzzer reports with the input. */
void require(bool holds, const char *what);

/* The defaults, with limits and thresholds that a small input can reach. */
const struct config *fuzz_config(void);

/* Encodes a record as each sink does, and calls `examine`, if given, on each event's JSON. */
void encode_for_every_sink(const struct record *record, void (*examine)(const struct buffer *json));

/* Requires sound batches, valid JSON with no repeated key, and window counts that add up. */
struct routers *checked_routers(void);

void finish_work(struct receiver *receiver);
/* Puts the API's questions to each router. */
void inspect(struct routers *routers);
/* Once its receivers are freed. No path may be left in the totals. */
void free_routers(struct routers *routers);
