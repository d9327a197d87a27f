#include "sinks/alerts/silences.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>

#include "sinks/alerts/state_file.h"
#include "support/clock.h"
#include "support/files.h"
#include "support/json.h"
#include "support/log.h"
#include "support/memory.h"

enum { FILE_VERSION = 1 };

struct silences {
    char *path;
    /* Held through a whole change, so that the workers never wait for the disk. */
    pthread_mutex_t changing;
    bool loaded;
    struct error refusal; /* empty unless the file is from a newer release */

    pthread_mutex_t lock; /* guards the rest, which only a holder of `changing` alters */
    struct silence all[MAX_SILENCES]; /* soonest end first; the first few may have ended */
    size_t count;
    uint64_t changes;
};

struct silences *silences_new(const char *data_dir)
{
    struct silences *silences = must_calloc(1, sizeof *silences);

    silences->path = path_in(data_dir, "silences.json");
    pthread_mutex_init(&silences->changing, NULL);
    pthread_mutex_init(&silences->lock, NULL);
    return silences;
}

void silences_free(struct silences *silences)
{
    if (!silences)
        return;
    for (size_t i = 0; i < silences->count; i++)
        json_decref(silences->all[i].members);
    free(silences->path);
    free(silences);
}

static void insert(struct silences *silences, struct silence silence)
{
    pthread_mutex_lock(&silences->lock);
    size_t place = silences->count++;
    for (; place && silences->all[place - 1].ends_us > silence.ends_us; place--)
        silences->all[place] = silences->all[place - 1];
    silences->all[place] = silence;
    silences->changes++;
    pthread_mutex_unlock(&silences->lock);
}

static void drop(struct silences *silences, struct silence *silence)
{
    pthread_mutex_lock(&silences->lock);
    json_decref(silence->members);
    silences->count--;
    memmove(silence, silence + 1,
            (size_t)(silences->all + silences->count - silence) * sizeof *silence);
    silences->changes++;
    pthread_mutex_unlock(&silences->lock);
}

static bool take_stored(struct silences *silences, const json_t *stored, struct error *error)
{
    bool sound = json_is_array(stored) && json_array_size(stored) <= MAX_SILENCES;
    struct error fault = {"it has no list of up to 1000 silences"};
    struct silence silence;

    for (size_t i = 0; i < MIN(json_array_size(stored), MAX_SILENCES); i++) {
        if (silence_read(json_array_get(stored, i), &silence, &fault))
            insert(silences, silence);
        else
            sound = false;
    }
    return sound || error_set(error, "%s is damaged: %s", silences->path, fault.message);
}

static json_t *members_but(const struct silences *silences, const struct silence *left_out)
{
    json_t *list = json_array();

    for (size_t i = 0; i < silences->count; i++)
        if (&silences->all[i] != left_out) /* a copy, since jansson marks what it is writing */
            json_array_append_new(list, json_copy(silences->all[i].members));
    return list;
}

static bool store(const struct silences *silences, json_t *list, struct error *error)
{
    return state_file_write(silences->path, FILE_VERSION, json_pack("{so}", "silences", list),
                            error);
}

/* A lost silence only costs a page, so the collector goes on with those that it could read. */
static void move_aside(const struct silences *silences, struct error *error)
{
    char *aside = must_format("%s.damaged", silences->path);

    log_error("%s; silences may be missing, and the file is kept as %s", error->message, aside);
    if (rename(silences->path, aside) == 0 && !store(silences, members_but(silences, NULL), error))
        log_error("%s", error->message);
    free(aside);
}

static void read_file(struct silences *silences)
{
    json_t *content = NULL;
    struct error error;
    enum state_file_result result = state_file_read(silences->path, FILE_VERSION, &content, &error);

    if (result == STATE_FILE_NEWER)
        silences->refusal = error;
    else if (result == STATE_FILE_DAMAGED ||
             (content && !take_stored(silences, json_object_get(content, "silences"), &error)))
        move_aside(silences, &error);
    json_decref(content);
}

bool silences_load(struct silences *silences, struct error *error)
{
    pthread_mutex_lock(&silences->changing);
    if (!silences->loaded)
        read_file(silences);
    silences->loaded = true;
    pthread_mutex_unlock(&silences->changing);
    return !*silences->refusal.message || error_set(error, "%s", silences->refusal.message);
}

/* The id of a silence that covers the alert now, or 0. */
static uint64_t silences_covering(struct silences *silences, struct alert_subject alert)
{
    uint64_t id = 0;

    if (!silences)
        return 0;
    int64_t now_us = clock_now().wall_us;
    pthread_mutex_lock(&silences->lock);
    for (size_t i = silences->count; !id && i--;)
        id = silence_covers(&silences->all[i], alert, now_us) ? silences->all[i].id : 0;
    pthread_mutex_unlock(&silences->lock);
    return id;
}

/* The changes so far, and the starts and ends that have passed. */
uint64_t silences_epoch(struct silences *silences)
{
    if (!silences)
        return 0;
    int64_t now_us = clock_now().wall_us;
    pthread_mutex_lock(&silences->lock);
    uint64_t epoch = silences->changes * (2 * MAX_SILENCES + 1);
    for (size_t i = 0; i < silences->count; i++)
        epoch += (silences->all[i].starts_us <= now_us) + (silences->all[i].ends_us <= now_us);
    pthread_mutex_unlock(&silences->lock);
    return epoch;
}

static void write_silence(const struct silence *silence, bool ended, struct buffer *out)
{
    json_t *members = json_copy(silence->members);
    const char *state = silence->starts_us > clock_now().wall_us ? "pending" : "active";

    set_text(members, "state", ended ? "ended" : state);
    char *text = json_dumps(members, JSON_COMPACT);
    json_raw(out, NULL, text, strlen(text));
    free(text);
    json_decref(members);
}

static struct silence *find(struct silences *silences, uint64_t id)
{
    int64_t now_us = clock_now().wall_us;

    for (size_t i = 0; i < silences->count; i++)
        if (silences->all[i].id == id && silences->all[i].ends_us > now_us)
            return &silences->all[i];
    return NULL;
}

static enum silence_result add(struct silences *silences, struct silence silence,
                               struct error *error)
{
    while (silences->count && silences->all[0].ends_us <= clock_now().wall_us)
        drop(silences, &silences->all[0]);
    if (silences->count == MAX_SILENCES)
        return SILENCE_TOO_MANY;

    json_t *list = members_but(silences, NULL);
    json_array_append(list, silence.members);
    if (!store(silences, list, error))
        return SILENCE_NOT_STORED;
    insert(silences, silence);
    return SILENCE_DONE;
}

enum silence_result silences_add(struct silences *silences, struct silence silence,
                                 struct buffer *out, struct error *error)
{
    pthread_mutex_lock(&silences->changing);
    enum silence_result result = add(silences, silence, error);
    if (result == SILENCE_DONE)
        write_silence(&silence, false, out);
    else
        json_decref(silence.members);
    pthread_mutex_unlock(&silences->changing);
    return result;
}

enum silence_result silences_end(struct silences *silences, uint64_t id, struct buffer *out,
                                 struct error *error)
{
    pthread_mutex_lock(&silences->changing);
    struct silence *silence = find(silences, id);
    bool stored = silence && store(silences, members_but(silences, silence), error);
    if (stored) {
        write_silence(silence, true, out);
        drop(silences, silence);
    }
    pthread_mutex_unlock(&silences->changing);
    return stored ? SILENCE_DONE : silence ? SILENCE_NOT_STORED : SILENCE_UNKNOWN;
}

enum silence_result silences_get(struct silences *silences, uint64_t id, struct buffer *out)
{
    pthread_mutex_lock(&silences->changing);
    const struct silence *silence = find(silences, id);
    if (silence)
        write_silence(silence, false, out);
    pthread_mutex_unlock(&silences->changing);
    return silence ? SILENCE_DONE : SILENCE_UNKNOWN;
}

size_t silences_list(struct silences *silences, struct buffer *out)
{
    int64_t now_us = clock_now().wall_us;
    size_t listed = 0;

    pthread_mutex_lock(&silences->changing);
    for (size_t i = 0; i < silences->count; i++) {
        if (silences->all[i].ends_us <= now_us)
            continue;
        if (out)
            write_silence(&silences->all[i], false, out);
        listed++;
    }
    pthread_mutex_unlock(&silences->changing);
    return listed;
}

bool muting_review(struct muting *muting, struct silences *silences, struct alert_subject alert)
{
    bool was_told = muting->told;

    muting->silence = silences_covering(silences, alert);
    muting->told |= !muting->silence;
    return muting->told && !was_told;
}

void muting_write(const struct muting *muting, bool firing, struct buffer *out)
{
    char id[ROUTER_ID_SIZE];

    if (!muting->silence || (!firing && muting->told))
        return;
    json_bool(out, "silenced", true);
    json_text(out, "silence_id", router_id_format(muting->silence, id));
}
