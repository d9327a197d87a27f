#include "collector/cli/silence.h"

#include <pwd.h>
#include <stdlib.h>
#include <unistd.h>

#include "collector/cli/client/silence_rows.h"
#include "collector/cli/client/when.h"
#include "collector/cli/filters.h"
#include "collector/report/names.h"

enum { SILENCE_ID_DIGITS = 16 };

static const char *const all_alert_names[] = {ALERTS(AS_NAME) OWN_ALERT_NAMES, NULL};

static const struct flag add_flags[] = {
    {"alert", "WORD", "An alert's name.", "name", .choices = all_alert_names},
    {"duration", "TIME", "How long the silence lasts, as in 90m or '2 hours'.",
     .field = "duration"},
    {"from", "WHEN", "When the silence starts. Default: now", "starts_at", .kind = FLAG_FUTURE},
    {"until", "WHEN", "When the silence ends, in place of --duration.", "ends_at",
     .kind = FLAG_FUTURE},
    {"reason", "TEXT", "Why nobody need be told. It must be given.", .field = "reason"},
    {"author", "NAME", "Who sets the silence. Default: the user's login name", .field = "author"},
    {0},
};

/* Under sudo, "root" would tell colleagues nothing. */
static struct phrase user_name(void)
{
    const char *before_sudo = getuid() == 0 ? getenv("SUDO_USER") : NULL;
    const struct passwd *user = getpwuid(getuid());

    if (before_sudo && *before_sudo)
        return phrase_format("%s", before_sudo);
    return user ? phrase_format("%s", user->pw_name) : phrase_format("uid %u", getuid());
}

static bool print_silence(struct client *client, const struct arguments *arguments,
                          struct answer *answer)
{
    if (arguments_value(arguments, "json"))
        return listing_print_json(client, answer);

    json_t *items = json_pack("[O]", answer->object);
    struct buffer text = {0};
    table_put_all(silence_table, items, &text);
    bool printed = client_print(client, &text);
    buffer_free(&text);
    json_decref(items);
    return printed;
}

/* The flags gave texts, and the API wants these two as numbers. */
static void complete_body(json_t *body)
{
    int64_t duration_us;

    if (json_object_get(body, "peer_asn"))
        json_object_set_new(body, "peer_asn",
                            json_integer(strtoll(field_text(body, "peer_asn"), NULL, 10)));
    if (when_parse_span(field_text(body, "duration"), &duration_us))
        json_object_set_new(body, "duration", json_real((double)duration_us / SECOND));
    if (!json_object_get(body, "author"))
        set_text(body, "author", user_name().text);
}

static bool add_silence(struct client *client, const struct arguments *arguments)
{
    json_t *body = json_object();
    struct answer answer = {0};
    bool added = filters_read(client, arguments, body);

    complete_body(body);
    added = added &&
            client_ask(client, (struct question){"POST", "silences", .body = body}, &answer) &&
            print_silence(client, arguments, &answer);
    answer_free(&answer);
    json_decref(body);
    return added;
}

static bool end_silence(struct client *client, const struct arguments *arguments)
{
    struct phrase path = phrase_format("silences/%s", arguments->operands.items[1]);
    struct answer answer;
    bool ended = client_ask(client, (struct question){"DELETE", .path = path.text}, &answer) &&
                 print_silence(client, arguments, &answer);

    answer_free(&answer);
    return ended;
}

static bool list_silences(struct client *client, const struct arguments *arguments)
{
    struct listing silences = {"silences", .noun = "silences", .columns = silence_table};

    return remote_choose_form(client, arguments, &silences) && listing_print(client, &silences);
}

static bool check_add(const struct arguments *arguments, struct error *error)
{
    const char *duration = arguments_value(arguments, "duration");
    bool has_condition = arguments_value(arguments, "alert");
    int64_t duration_us;

    for (const struct flag *flag = peer_flags; flag->name; flag++)
        has_condition = has_condition || arguments_value(arguments, flag->name);
    if (!has_condition)
        return error_set(error,
                         "say what to silence, with --router, --peer, --peer-asn or --alert");
    if (!duration == !arguments_value(arguments, "until"))
        return error_set(error, "a silence needs one end: give either --duration or --until");
    if (duration && !when_parse_span(duration, &duration_us))
        return error_set(error,
                         "--duration: '%.80s' is not a duration such as 90m, 1h30m or '2 days'",
                         duration);
    return arguments_value(arguments, "reason") || error_set(error, "a silence needs a --reason");
}

static bool check_action(const struct arguments *arguments, const char *action, struct error *error)
{
    const char *id = arguments->operands.count > 1 ? arguments->operands.items[1] : "";
    bool ends = strcmp(action, "end") == 0;

    if (!ends && strcmp(action, "add") != 0 && strcmp(action, "list") != 0)
        return error_set(error, "silence takes add, list or end, and not '%.80s'", action);
    if (!ends && arguments->operands.count > 1)
        return error_set(error, "silence %s takes only flags; put quotes around a text with spaces",
                         action);
    if (ends && (strlen(id) != SILENCE_ID_DIGITS || id[strspn(id, "0123456789abcdef")]))
        return error_set(error,
                         "silence end needs a silence's ID; 'ribtide silence list' shows them");
    if (strcmp(action, "add") == 0)
        return check_add(arguments, error);

    struct phrase what = phrase_format("silence %s, but to silence add", action);
    return arguments_exclude(arguments, peer_flags, what.text, error) &&
           arguments_exclude(arguments, add_flags, what.text, error);
}

static int run_silence(struct arguments *arguments)
{
    const char *action = arguments->operands.count ? arguments->operands.items[0] : "list";
    struct error error;

    if (!check_action(arguments, action, &error))
        return usage_error(error.message);
    if (strcmp(action, "list") == 0)
        return remote_read(arguments, list_silences);
    return remote_write(arguments, strcmp(action, "add") == 0 ? add_silence : end_silence);
}

const struct command silence_command = {
    .name = "silence",
    .synopsis = "[list | add | end ID] [FLAGS]",
    .summary = "Keeps alerts from being sent during maintenance, or lists or ends such silences.",
    .uses = USE_STATUS,
    .only_settings = writing_settings,
    .flags = {peer_flags, add_flags, json_flags, remote_flags},
    .max_operands = 2,
    .takes_patterns = true,
    .run = run_silence,
    .details = "A silence covers the alerts that meet all its conditions. Here a router or peer "
               "may also be a\n"
               "prefix, and a router's name a shell pattern. A WHEN is like 'in 2 hours', 06:00, "
               "'tomorrow 06:00'\n"
               "or '2026-01-31 06:00', in local time, or RFC 3339. To add or end one takes the "
               "write token.\n"
               "Give a token as env:NAME or file:PATH.",
    .examples = "  ribtide silence add --router edge1 --duration 2h --reason 'line card swap' \\\n"
                "      --http-write-token env:RIBTIDE_WRITE_TOKEN\n"
                "  ribtide silence list\n"
                "  ribtide silence end 9d1c40e7a2b35f61 --config /etc/ribtide/ribtide.conf\n",
};
