/* Given several hosts, libpq stays with the first that answers, be it a standby, and when it is
 * driven without blocking it waits on a silent one for ever. So libpq only works out the options,
 * from the URI, the environment and service files, and the hosts are tried here one at a time. */
#include "sinks/postgres/hosts.h"

#include <stdlib.h>
#include <sys/param.h>

#include "support/clock.h"
#include "support/memory.h"

/* An unescaped @ or / in a password spills it into these, which libpq quotes in its errors. */
static bool holds_spilt_password(const PQconninfoOption *option, const char *uri)
{
    const char *value = option->val;

    if (strcmp(option->keyword, "host") == 0)
        return value[0] != '/' && value[0] != '@' && strchr(value, '@');
    if (strcmp(option->keyword, "port") == 0)
        return value[strspn(value, "0123456789,")] != '\0';
    return strcmp(option->keyword, "dbname") == 0 && strchr(value, '@') && strstr(uri, "://") &&
           strstr(uri, value);
}

bool pg_check_uri(const char *uri, struct error *error)
{
    PQconninfoOption *options = PQconninfoParse(uri, NULL);
    bool valid = options != NULL;

    for (const PQconninfoOption *option = options; valid && option->keyword; option++)
        valid = !option->val || !holds_spilt_password(option, uri);
    PQconninfoFree(options);
    return valid || error_set(error, "the PostgreSQL URI is not valid: write postgresql://"
                                     "USER:PASSWORD@HOST:PORT/DATABASE?KEY=VALUE with libpq's "
                                     "keys, and percent-encode any @, / or %% in the password");
}

/* What stands before `dbname` is a default that the URI may replace. Keepalives notice a dead host
 * during a migration, which has no other time limit. */
static PGconn *start_with_defaults(const char *uri)
{
    static const char *const keys[] = {"fallback_application_name", "keepalives_idle",
                                       "keepalives_interval",       "dbname",
                                       "client_encoding",           NULL};
    const char *const values[] = {"ribtide", "30", "10", uri, "UTF8", NULL};

    return PQconnectStartParams(keys, values, 1);
}

static const char *option_value(const PQconninfoOption *options, const char *keyword)
{
    for (; options && options->keyword; options++)
        if (options->val && strcmp(options->keyword, keyword) == 0)
            return options->val;
    return "";
}

static size_t count_items(const char *list)
{
    size_t count = 1;

    for (; *list; list++)
        count += *list == ',';
    return count;
}

static size_t count_hosts(const PQconninfoOption *options)
{
    size_t names = count_items(option_value(options, "host"));
    size_t addresses = count_items(option_value(options, "hostaddr"));

    return MAX(names, addresses);
}

/* A list that is too short ends with its last item, as one port serves for every host. */
static const char *skip_items(const char *list, size_t count)
{
    for (; count && strchr(list, ','); count--)
        list = strchr(list, ',') + 1;
    return list;
}

static bool is_per_host(const char *keyword)
{
    return strcmp(keyword, "host") == 0 || strcmp(keyword, "hostaddr") == 0 ||
           strcmp(keyword, "port") == 0;
}

static void put_option(struct buffer *out, const PQconninfoOption *option, size_t host)
{
    bool listed = is_per_host(option->keyword);
    const char *at = listed ? skip_items(option->val, host) : option->val;

    buffer_format(out, "%s='", option->keyword);
    for (; *at && !(listed && *at == ','); at++) {
        if (*at == '\'' || *at == '\\')
            buffer_put_u8(out, '\\');
        buffer_put(out, at, 1);
    }
    buffer_put_text(out, "' ");
}

static PGconn *start_with_host(const PQconninfoOption *options, size_t host)
{
    struct buffer text = {0};

    for (; options->keyword; options++)
        if (options->val)
            put_option(&text, options, host);

    PGconn *handle = PQconnectStart(buffer_text(&text));
    buffer_free(&text);
    return handle;
}

/* A pooler makes up the process number that it gives its clients. A server before version 14, or on
 * Windows, refuses to watch for a client that has gone. */
static bool learn_about_server(struct pg *pg, struct error *error)
{
    static const char sql[] = "SELECT pg_backend_pid()";

    pg->watches_client = true;
    if (!pg_transact(pg, sql, error)) {
        pg->watches_client = false;
        if (pg_may_have_timed_out(pg) || !pg_transact(pg, sql, error))
            return false;
    }
    pg->pooled = pg_number(pg) != (uint64_t)PQbackendPID(pg->handle);
    return true;
}

/* This asks, since what a pooler announces at login may date from before a failover. */
bool pg_check_primary(struct pg *pg, struct error *error)
{
    if (!pg_transact(pg,
                     "SELECT CASE WHEN pg_is_in_recovery() THEN 'a standby' "
                     "WHEN current_setting('transaction_read_only')::boolean "
                     "THEN 'set to default_transaction_read_only' END",
                     error))
        return false;
    return !*pg_text(pg, 0) || error_set(error, "the server is %s", pg_text(pg, 0));
}

static bool greet(struct pg *pg, struct error *error)
{
    return pg_finish_connecting(pg, error) && learn_about_server(pg, error);
}

static bool try_host(struct pg *pg, const PQconninfoOption *options, size_t host,
                     struct error *error)
{
    int64_t timeout_us = pg->timeout_us;
    int64_t chosen_us =
        (int32_t)strtol(option_value(options, "connect_timeout"), NULL, 10) * SECOND;

    pg->timeout_us = chosen_us > 0 ? chosen_us : MIN(timeout_us, pg->host_timeout_us);
    pg->handle = start_with_host(options, host);
    bool found = greet(pg, error) && pg_check_primary(pg, error);
    pg->timeout_us = timeout_us;
    if (!found)
        pg_close(pg);
    return found;
}

/* The reasons are in the URI's order whichever host came first, so that the log need not repeat. */
static bool explain_hosts(const struct error *reasons, size_t count, struct error *error)
{
    struct buffer text = {0};

    for (size_t host = 0; host < count; host++)
        buffer_format(&text, "; host %zu: %s", host + 1,
                      *reasons[host].message ? reasons[host].message : "not tried");
    error_set(error, "found no primary%s", buffer_text(&text));
    buffer_free(&text);
    return false;
}

static bool find_primary(struct pg *pg, const PQconninfoOption *options, struct error *error)
{
    size_t count = pg->host_count, first = pg->host;
    struct error *reasons = must_calloc(count, sizeof *reasons);

    for (size_t i = 0; i < count && !pg->handle && pg_patience(pg); i++) {
        size_t host = (first + i) % count;

        pg->host = try_host(pg, options, host, &reasons[host]) ? host : host + 1;
    }

    bool found = pg->handle || explain_hosts(reasons, count, error);
    free(reasons);
    return found;
}

bool pg_open(struct pg *pg, const char *uri, struct error *error)
{
    pg_close(pg);
    if (!pg_check_uri(uri, error))
        return false;
    pg->handle = start_with_defaults(uri);

    PQconninfoOption *options = PQconninfo(pg->handle);
    pg->host_count = count_hosts(options);
    if (pg->host_count > 1)
        pg_close(pg);
    bool opened = pg->host_count > 1 ? find_primary(pg, options, error) : greet(pg, error);
    PQconninfoFree(options);
    if (!opened)
        pg_close(pg);
    return opened;
}
