/* What the fuzz targets hold a session to, beyond what the sanitizers see. */
#pragma once

#include "collector/config/config.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Aborts, which libFuzzer reports with the input. */
void require(bool holds, const char *what);

/* The defaults, with limits and thresholds that a small input can reach. */
const struct config *fuzz_config(void);

/* Encodes a record as each sink does, and calls `inspect`, if given, on each event's JSON. */
void encode_for_every_sink(const struct record *record, void (*inspect)(const struct buffer *json));

/* Requires sound batches, valid JSON with no repeated key, and window counts that add up. */
extern const struct batch_output checked_output;

void finish_work(struct session *session);
/* Puts the API's questions to the session, and frees it. */
void inspect_and_free(struct session *session);
