/* Says which broker a partition is waiting for. librdkafka's last complaint does not: a leader
 * whose follower is frozen times out, and is itself in good health. */
#pragma once

#include "sinks/kafka/layout.h"

/* Asks the cluster, for a few seconds at most. `earlier` gives the addresses of brokers that it no
 * longer lists. False if the cluster does not say; otherwise `why` has the sentence. */
bool diagnose_partition(rd_kafka_t *handle, rd_kafka_topic_t *topic, int32_t partition,
                        const struct rd_kafka_metadata *earlier, const atomic_bool *abandon,
                        struct error *why);
