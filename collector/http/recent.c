#include "collector/http/recent.h"

#include <pthread.h>
#include <stdlib.h>

#include "support/clock.h"
#include "support/memory.h"

/* Only a history that is down for long reaches these. */
#define LIFETIME (600 * SECOND)
enum { CAPACITY = 10000 };

struct entry {
    char key[ITEM_KEY_SIZE]; /* first, so that an entry compares as its key */
    int64_t first_seen_us, last_seen_us;
    struct buffer json;
};

struct recent {
    pthread_mutex_t lock;
    struct entry *entries; /* sorted */
    size_t count;
};

struct recent *recent_create(void)
{
    struct recent *recent = must_calloc(1, sizeof *recent);

    pthread_mutex_init(&recent->lock, NULL);
    recent->entries = must_calloc(CAPACITY, sizeof *recent->entries);
    return recent;
}

void recent_free(struct recent *recent)
{
    for (size_t i = 0; i < recent->count; i++)
        buffer_free(&recent->entries[i].json);
    pthread_mutex_destroy(&recent->lock);
    free(recent->entries);
    free(recent);
}

static int compare_keys(const void *a, const void *b)
{
    return strcmp(a, b);
}

static void drop(struct recent *recent, const struct items *stored, int64_t seen_before_us)
{
    size_t kept = 0;

    for (struct entry *entry = recent->entries; entry < recent->entries + recent->count; entry++) {
        if (entry->last_seen_us < seen_before_us || items_find(stored, entry->key))
            buffer_free(&entry->json);
        else
            recent->entries[kept++] = *entry;
    }
    recent->count = kept;
}

static void note(struct recent *recent, size_t sorted, const struct item *item, int64_t now_us)
{
    struct entry *entry = bsearch(item->key, recent->entries, sorted, sizeof *entry, compare_keys);

    if (!entry && recent->count == CAPACITY)
        return;
    if (!entry) {
        entry = &recent->entries[recent->count++];
        *entry = (struct entry){.first_seen_us = now_us};
        memcpy(entry->key, item->key, sizeof entry->key);
    }
    entry->last_seen_us = now_us;
    entry->json.length = 0;
    item_put_json(item, &entry->json);
}

void recent_note(struct recent *recent, const struct items *live, int64_t now_us)
{
    pthread_mutex_lock(&recent->lock);
    drop(recent, &(struct items){0}, now_us - LIFETIME);
    size_t sorted = recent->count;
    for (size_t i = 0; i < live->count; i++)
        note(recent, sorted, &live->at[i], now_us);
    qsort(recent->entries, recent->count, sizeof *recent->entries, compare_keys);
    pthread_mutex_unlock(&recent->lock);
}

void recent_list_gone(struct recent *recent, const struct items *live, int64_t before_us,
                      struct items *gone)
{
    struct buffer lines = {0};

    pthread_mutex_lock(&recent->lock);
    for (const struct entry *entry = recent->entries; entry < recent->entries + recent->count;
         entry++) {
        if (entry->first_seen_us < before_us && !items_find(live, entry->key)) {
            buffer_put(&lines, entry->json.data, entry->json.length);
            buffer_put_u8(&lines, '\n');
        }
    }
    pthread_mutex_unlock(&recent->lock);
    items_parse(gone, &lines);
}

void recent_forget(struct recent *recent, const struct items *stored)
{
    pthread_mutex_lock(&recent->lock);
    drop(recent, stored, INT64_MIN);
    pthread_mutex_unlock(&recent->lock);
}
