/* RTRlib's table takes a lock that an update holds for long, and goes on answering for hours after
 * its validator has gone. So nobody else uses that table: after each update, the validator's thread
 * makes an unchanging copy of it. The copy counts only while the validator is connected and answers
 * its polls. */
#include "collector/rpki/validators.h"

#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/param.h>
#include <unistd.h>

#include "collector/roas/current.h"
#include "collector/rpki/chatter.h"
#include "collector/rpki/transport.h"
#include "support/clock.h"
#include "support/json.h"
#include "support/log.h"
#include "support/memory.h"

enum { MOST_VALIDATORS = 8, POLLS_BEFORE_STALE = 3 };
/* In seconds, as RTRlib takes them. The transport adds its own wait to the second. */
enum { EXPIRE_INTERVAL = 7200, RETRY_INTERVAL = 1, LONGEST_POLL_INTERVAL = 3600 };

struct validator {
    const char *address;
    struct transport transport;
    struct tr_socket wire;
    struct rtr_socket socket, *sockets[1];
    struct rtr_mgr_config *manager;

    /* Its thread's own. */
    bool was_reset;
    uint32_t serial;
    int64_t asked_us; /* when the present update began */

    /* Under the lock. */
    struct roas *roas; /* NULL until it has sent some */
    bool connected, stale;
    struct moment answered;
    struct error failure;
};

static struct {
    pthread_mutex_t lock;
    struct validator all[MOST_VALIDATORS];
    size_t count;
    const struct validator *in_use;
    int64_t stale_after_us, changed_us;
} validators = {.lock = PTHREAD_MUTEX_INITIALIZER};

#define EACH_VALIDATOR(validator)                         \
    for (struct validator * (validator) = validators.all; \
         (validator) < validators.all + validators.count; (validator)++)

/* A validator with no ROA at all has not finished its first run, or has lost its data. */
static bool is_trusted(const struct validator *validator)
{
    return validator->connected && !validator->stale && validator->roas &&
           roas_count(validator->roas);
}

/* With the lock. */
static void choose(void)
{
    validators.in_use = NULL;
    EACH_VALIDATOR(validator)
    if (!validators.in_use && is_trusted(validator))
        validators.in_use = validator;
    roas_publish(validators.in_use ? validators.in_use->roas : NULL);
}

static void add_record(const struct pfx_record *record, void *list)
{
    bool ipv4 = record->prefix.ver == LRTR_IPV4;
    struct address address = {.length = ipv4 ? 4 : 16};

    for (size_t word = 0; word < address.length / 4U; word++)
        store_u32(address.octets + 4 * word,
                  ipv4 ? record->prefix.u.addr4.addr : record->prefix.u.addr6.addr[word]);

    struct prefix prefix = prefix_of(&address, MIN(record->min_len, 8U * address.length));
    roa_list_add(list, &prefix, record->max_len, record->asn);
}

static struct roas *copy_table(const struct validator *validator)
{
    struct buffer list = {0};

    rtr_mgr_for_each_ipv4_record(validator->manager, add_record, &list);
    rtr_mgr_for_each_ipv6_record(validator->manager, add_record, &list);
    return roas_new(&list);
}

/* Only this thread replaces `validator->roas`, so it may read that without the lock. */
static void take_answer(struct validator *validator)
{
    bool is_news = validator->was_reset || validator->serial != validator->socket.serial_number;
    struct roas *old = validator->roas, *roas = is_news ? copy_table(validator) : roas_retain(old);
    struct roa_change change = {.wall_us = validator->asked_us};

    if (is_news && old && roas_count(old) && roas_count(roas))
        roas_compare(old, roas, &change.added, &change.removed);
    validator->was_reset = false;
    validator->serial = validator->socket.serial_number;
    validator->transport.backoff_us = 0;

    pthread_mutex_lock(&validators.lock);
    bool was_trusted = is_trusted(validator);
    validator->roas = roas;
    validator->connected = true;
    validator->stale = false;
    validator->answered = clock_now();
    error_set(&validator->failure, "%s", roas_count(roas) ? "" : "it has no ROAs");
    choose();
    if (validators.in_use == validator && (change.added || change.removed)) {
        validators.changed_us = change.wall_us;
        roas_note_change(change);
    }
    pthread_mutex_unlock(&validators.lock);
    if (!was_trusted && roas_count(roas))
        log_info("rpki: %s has sent %zu ROA payloads", validator->address, roas_count(roas));
    roas_release(old);
}

/* After a failure it asks for everything anew. RTRlib would go on asking a restarted validator
 * about its old session, and be refused until that expires. */
static void take_failure(struct validator *validator, const char *otherwise)
{
    struct error *said = &validator->transport.failure;
    struct error failure;

    error_set(&failure, "%s", *said->message ? said->message : otherwise);
    *said->message = '\0';
    validator->socket.request_session_id = true;
    pthread_mutex_lock(&validators.lock);
    bool is_news = strcmp(validator->failure.message, failure.message) != 0;
    validator->failure = failure;
    validator->connected = false;
    choose();
    pthread_mutex_unlock(&validators.lock);
    if (is_news)
        log_warning("rpki: cannot use %s: %s (will try again)", validator->address,
                    failure.message);
}

static void follow_state(struct validator *validator, enum rtr_socket_state state)
{
    if (state == RTR_SYNC) {
        validator->asked_us = clock_now().wall_us;
        *validator->transport.failure.message = '\0';
    } else if (state == RTR_RESET) {
        /* RTRlib forgets to replace its table if the last full transfer broke off. */
        validator->was_reset = validator->socket.is_resetting = true;
    } else if (state == RTR_ESTABLISHED) {
        take_answer(validator);
    } else if (state == RTR_ERROR_NO_DATA_AVAIL) {
        take_failure(validator, "it has no data yet");
    } else if (state == RTR_ERROR_TRANSPORT) {
        take_failure(validator, "it does not answer");
    } else if (state == RTR_ERROR_FATAL) {
        take_failure(validator, "its answer is not valid RTR");
    } else if (state == RTR_SHUTDOWN) { /* From here on RTRlib's thread takes no further step. */
        eventfd_write(validator->transport.stop, 1);
    }
}

/* RTRlib may call this where its thread can be cancelled, and that must not leave a lock held. */
static void on_state(const struct rtr_socket *socket, enum rtr_socket_state state, void *manager,
                     void *validator)
{
    int cancellable;

    (void)socket;
    (void)manager;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancellable);
    follow_state(validator, state);
    pthread_setcancelstate(cancellable, &cancellable);
}

/* "host:port" or "[2001:db8::1]:port". Returns the colon, or NULL. */
static const char *port_colon(const char *text)
{
    const char *colon = strrchr(text, ':');
    bool bracketed = colon && *text == '[' && colon > text + 2 && colon[-1] == ']';
    char *end;

    if (!colon || colon == text || (!bracketed && (strchr(text, ':') != colon || *text == '[')))
        return NULL;
    unsigned long port = strtoul(colon + 1, &end, 10);
    return !*end && colon[1] >= '1' && colon[1] <= '9' && port <= UINT16_MAX ? colon : NULL;
}

/* The manager only starts and stops the socket. Its own callback would take a lock that it holds
 * while stopping, so ours replaces that. */
static bool start_one(struct validator *validator, const char *address)
{
    const char *colon = port_colon(address);
    int brackets = *address == '[';
    unsigned poll = (unsigned)MIN(MAX(validators.stale_after_us / SECOND / POLLS_BEFORE_STALE, 1),
                                  LONGEST_POLL_INTERVAL);

    validator->address = address;
    validator->transport = (struct transport){
        must_format("%.*s", (int)(colon - address) - 2 * brackets, address + brackets),
        must_strdup(colon + 1), .stop = eventfd(0, EFD_CLOEXEC)};
    validator->wire = transport_socket(&validator->transport);
    validator->socket.tr_socket = &validator->wire;
    validator->sockets[0] = &validator->socket;
    if (validator->transport.stop < 0 ||
        rtr_mgr_init(&validator->manager, &(struct rtr_mgr_group){validator->sockets, 1, 1, 0}, 1,
                     poll, EXPIRE_INTERVAL, RETRY_INTERVAL, NULL, NULL, NULL, NULL) != RTR_SUCCESS)
        return false;
    rtr_set_interval_mode(&validator->socket, RTR_INTERVAL_MODE_IGNORE_ANY);
    validator->socket.connection_state_fp = on_state;
    validator->socket.connection_state_fp_param_group = validator;
    return rtr_mgr_start(validator->manager) == RTR_SUCCESS;
}

bool validators_start(const struct rpki_options *options, struct error *error)
{
    if (!options->validators.count)
        return true;
    if (options->validators.count > MOST_VALIDATORS)
        return error_set(error, "rpki.validators may name at most %d", MOST_VALIDATORS);
    rtrlib_silence();
    roas_enable();
    validators.stale_after_us = options->stale_after_us;
    validators.count = options->validators.count;
    for (size_t i = 0; i < validators.count; i++)
        if (!start_one(&validators.all[i], options->validators.items[i]))
            return error_set(error, "rpki: cannot start reading %s", options->validators.items[i]);
    return true;
}

void validators_stop(void)
{
    EACH_VALIDATOR(validator)
    {
        if (validator->manager) {
            rtr_mgr_stop(validator->manager);
            rtr_mgr_free(validator->manager);
        }
        if (validator->address)
            close(validator->transport.stop);
        free(validator->transport.host);
        free(validator->transport.port);
        pthread_mutex_lock(&validators.lock);
        roas_release(validator->roas);
        validator->roas = NULL;
        choose();
        pthread_mutex_unlock(&validators.lock);
    }
}

void validators_tend(void)
{
    pthread_mutex_lock(&validators.lock);
    EACH_VALIDATOR(validator)
    {
        if (!is_trusted(validator) ||
            monotonic_us() - validator->answered.monotonic_us < validators.stale_after_us)
            continue;
        validator->stale = true;
        log_warning("rpki: cannot use %s: it has stopped answering", validator->address);
        choose();
    }
    pthread_mutex_unlock(&validators.lock);
}

static const char *state_of(const struct validator *validator)
{
    if (is_trusted(validator))
        return validator == validators.in_use ? "in_use" : "standby";
    return validator->connected && validator->stale ? "stale" : "down";
}

void validators_describe(struct buffer *out)
{
    pthread_mutex_lock(&validators.lock);
    json_bool(out, "enabled", validators.count);
    json_bool(out, "known", validators.in_use);
    if (validators.in_use)
        json_number(out, "roas", roas_count(validators.in_use->roas));
    json_time(out, "changed_at", validators.changed_us);
    json_open_list(out, "validators");
    EACH_VALIDATOR(validator)
    {
        json_open(out, NULL);
        json_text(out, "address", validator->address);
        json_text(out, "state", state_of(validator));
        json_time(out, "updated_at", validator->answered.wall_us);
        json_text(out, "last_error",
                  *validator->failure.message ? validator->failure.message : NULL);
        json_close(out);
    }
    json_close_list(out);
    pthread_mutex_unlock(&validators.lock);
}

void validators_counters_visit(counter_visitor *visit, void *context)
{
    uint64_t trusted = 0;

    pthread_mutex_lock(&validators.lock);
    uint64_t roas = validators.in_use ? roas_count(validators.in_use->roas) : 0;
    EACH_VALIDATOR(validator)
    trusted += is_trusted(validator);
    pthread_mutex_unlock(&validators.lock);
    visit(context, &(struct counter_sample){"rpki_validators", "RPKI validators, by state.",
                                            "state", "up", trusted});
    visit(context, &(struct counter_sample){"rpki_validators", "RPKI validators, by state.",
                                            "state", "down", validators.count - trusted});
    visit(context,
          &(struct counter_sample){"rpki_roas", "ROA payloads in use; 0 if none can be trusted.",
                                   .value = roas});
}

static bool check_address(const char *text, struct error *error)
{
    return port_colon(text) ||
           error_set(error, "'%.80s' is not a host and a port, such as localhost:3323", text);
}

const struct setting rpki_settings[] = {
    {.key = "validators",
     .flag = "rpki",
     .argument = "HOST:PORT",
     .type = SETTING_LIST,
     .offset = offsetof(struct rpki_options, validators),
     .check = check_address,
     .help = "An RPKI validator to read over RTR. If there are several, the first one that is up "
             "is used."},
    {.key = "stale_after",
     .type = SETTING_DURATION,
     .offset = offsetof(struct rpki_options, stale_after_us),
     .preset = "3m",
     .minimum = 3 * SECOND,
     .help = "Stop trusting a validator that has not answered for this long."},
    {0},
};
