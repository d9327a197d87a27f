#include "sinks/kafka/diagnosis.h"

/* A request may go to the very broker that does not answer. */
enum { ASK_MS = 1000, ASK_ATTEMPTS = 3 };

static void put_broker(struct buffer *out, const struct rd_kafka_metadata *cluster, int32_t id)
{
    buffer_format(out, "broker %d", id);
    for (int i = 0; i < cluster->broker_cnt; i++)
        if (cluster->brokers[i].id == id)
            buffer_format(out, " (%s:%d)", cluster->brokers[i].host, cluster->brokers[i].port);
}

/* Without a leader, the last replicas to be in sync are down too. */
static bool keeps_up(const rd_kafka_metadata_partition_t *partition, int32_t id)
{
    for (int i = 0; partition->leader >= 0 && i < partition->isr_cnt; i++)
        if (partition->isrs[i] == id)
            return true;
    return false;
}

/* The replicas that keep up, or those that do not. */
static size_t put_replicas(struct buffer *out, const struct rd_kafka_metadata *cluster,
                           const rd_kafka_metadata_partition_t *partition, bool keeping_up)
{
    size_t count = 0;

    for (int i = 0; i < partition->replica_cnt; i++) {
        if (keeps_up(partition, partition->replicas[i]) != keeping_up)
            continue;
        buffer_put_text(out, count++ ? ", " : "");
        put_broker(out, cluster, partition->replicas[i]);
    }
    return count;
}

static void describe(const struct rd_kafka_metadata *cluster, const char *topic,
                     const rd_kafka_metadata_partition_t *partition, struct error *why)
{
    struct buffer brokers = {0};
    const char *state = partition->leader < 0 ? "it has no leader, and waits for"
                                              : "it waits for a replica that is out of sync:";

    if (!put_replicas(&brokers, cluster, partition, false))
        state = put_replicas(&brokers, cluster, partition, true) > 1
                    ? "the cluster has not said which of its replicas is at fault:"
                    : "its only replica is on";
    error_set(why, "partition %d of %s acknowledges nothing; %s %s", partition->id, topic, state,
              buffer_text(&brokers));
    buffer_free(&brokers);
}

static const rd_kafka_metadata_partition_t *find_partition(const struct rd_kafka_metadata *cluster,
                                                           int32_t id)
{
    for (int i = 0; cluster->topic_cnt && i < cluster->topics[0].partition_cnt; i++)
        if (cluster->topics[0].partitions[i].id == id)
            return &cluster->topics[0].partitions[i];
    return NULL;
}

bool diagnose_partition(rd_kafka_t *handle, rd_kafka_topic_t *topic, int32_t partition,
                        const struct rd_kafka_metadata *earlier, const atomic_bool *abandon,
                        struct error *why)
{
    for (int attempt = 0; attempt < ASK_ATTEMPTS && !*abandon; attempt++) {
        const struct rd_kafka_metadata *cluster = NULL;
        if (rd_kafka_metadata(handle, 0, topic, &cluster, ASK_MS))
            continue;
        const rd_kafka_metadata_partition_t *found = find_partition(cluster, partition);
        bool known = found && found->replica_cnt;
        if (known)
            describe(earlier, rd_kafka_topic_name(topic), found, why);
        rd_kafka_metadata_destroy(cluster);
        return known;
    }
    return false;
}
