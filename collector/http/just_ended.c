#include "collector/http/just_ended.h"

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

struct just_ended {
    pthread_mutex_t lock;
    struct entry *entries; /* sorted */
    size_t count;
};

struct just_ended *just_ended_create(void)
{
    struct just_ended *just_ended = must_calloc(1, sizeof *just_ended);

    pthread_mutex_init(&just_ended->lock, NULL);
    just_ended->entries = must_calloc(CAPACITY, sizeof *just_ended->entries);
    return just_ended;
}

void just_ended_free(struct just_ended *just_ended)
{
    for (size_t i = 0; i < just_ended->count; i++)
        buffer_free(&just_ended->entries[i].json);
    pthread_mutex_destroy(&just_ended->lock);
    free(just_ended->entries);
    free(just_ended);
}

static int compare_keys(const void *a, const void *b)
{
    return strcmp(a, b);
}

static void drop(struct just_ended *just_ended, const struct items *stored, int64_t seen_before_us)
{
    size_t kept = 0;

    for (struct entry *entry = just_ended->entries; entry < just_ended->entries + just_ended->count;
         entry++) {
        if (entry->last_seen_us < seen_before_us || items_find(stored, entry->key))
            buffer_free(&entry->json);
        else
            just_ended->entries[kept++] = *entry;
    }
    just_ended->count = kept;
}

static void note(struct just_ended *just_ended, size_t sorted, const struct item *item,
                 int64_t now_us)
{
    struct entry *entry =
        bsearch(item->key, just_ended->entries, sorted, sizeof *entry, compare_keys);

    if (!entry && just_ended->count == CAPACITY)
        return;
    if (!entry) {
        entry = &just_ended->entries[just_ended->count++];
        *entry = (struct entry){.first_seen_us = now_us};
        memcpy(entry->key, item->key, sizeof entry->key);
    }
    entry->last_seen_us = now_us;
    entry->json.length = 0;
    item_put_json(item, &entry->json);
}

void just_ended_note(struct just_ended *just_ended, const struct items *live, int64_t now_us)
{
    pthread_mutex_lock(&just_ended->lock);
    drop(just_ended, &(struct items){0}, now_us - LIFETIME);
    size_t sorted = just_ended->count;
    for (size_t i = 0; i < live->count; i++)
        note(just_ended, sorted, &live->at[i], now_us);
    qsort(just_ended->entries, just_ended->count, sizeof *just_ended->entries, compare_keys);
    pthread_mutex_unlock(&just_ended->lock);
}

void just_ended_list_gone(struct just_ended *just_ended, const struct items *live,
                          int64_t before_us, struct items *gone)
{
    struct buffer lines = {0};

    pthread_mutex_lock(&just_ended->lock);
    for (const struct entry *entry = just_ended->entries;
         entry < just_ended->entries + just_ended->count; entry++) {
        if (entry->first_seen_us < before_us && !items_find(live, entry->key)) {
            buffer_put(&lines, entry->json.data, entry->json.length);
            buffer_put_u8(&lines, '\n');
        }
    }
    pthread_mutex_unlock(&just_ended->lock);
    items_parse(gone, &lines);
}

void just_ended_forget(struct just_ended *just_ended, const struct items *stored)
{
    pthread_mutex_lock(&just_ended->lock);
    drop(just_ended, stored, INT64_MIN);
    pthread_mutex_unlock(&just_ended->lock);
}
