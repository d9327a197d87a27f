/* The three commands about routes. Each is one list of the API, and they share most filters. */
#include "collector/cli/routes.h"

#include "collector/cli/client/route_rows.h"
#include "collector/cli/filters.h"
#include "sinks/event/event.h"

static const struct flag route_flags[] = {
    {"vrf", "NAME", "The peer's VRF.", .field = "vrf"},
    {"view", "WORD", "Which of the router's tables.", "view", .choices = view_names},
    {"prefix", "PREFIX", "A prefix or an address, as the plain argument is.", .field = "prefix"},
    {"match", "WORD", "By default a prefix is exact, and an address takes the longest.", "match",
     .choices = CHOICES("exact", "longest", "more-specific", "less-specific")},
    {"rd", "RD", "The route's distinguisher.", .field = "rd"},
    {"route-type", "N", "The route type, in a family such as EVPN.", .field = "route_type"},
    {"origin-asn", "AS", "The last AS of the path.", "origin_asn", .kind = FLAG_ASN},
    {"path-asn", "AS", "An AS anywhere in the path.", "path_asn", .kind = FLAG_ASN},
    {"community", "COMMUNITY", "Any kind: 64500:1, 64500:1:2, rt:64500:1 or no-export.",
     .field = "community"},
    {"next-hop", "ADDRESS", "The route's next hop.", .field = "next_hop"},
    {"detail", .help = "Prints a paragraph for each route, with all its attributes."},
    {0},
};

static const struct flag looking_glass_flags[] = {
    {"at", "WHEN", "The routes as they were then.", "at", .kind = FLAG_PAST},
    {"rejected", .help = "Only routes that the router has before policy and not after.",
     .field = "rejected"},
    {"rpki", "WORD", "The route's origin validity.", "rpki",
     .choices = CHOICES("valid", "invalid", "not_found", "unknown")},
    {"count", .help = "Prints only how many routes there are now."},
    {"mrt", .help = "Writes an MRT table dump."},
    {0},
};

static const struct flag change_flags[] = {
    {"change", "WORD", "What happened to the route.", "change",
     .choices = CHOICES("added", "changed", "removed")},
    {0},
};

static const struct flag diff_flags[] = {
    {"from", "WHEN", "The earlier time. It must be given.", "from", .kind = FLAG_PAST},
    {"to", "WHEN", "The later time. Default: now", "to", .kind = FLAG_PAST},
    {0},
};

static bool print_count(struct client *client, const struct arguments *arguments,
                        struct answer *answer)
{
    struct buffer text = {0};

    if (!field_is_true(answer->object, "complete"))
        terminal_tell("note: The count may be too low. Without --count, the notes say why.");
    if (arguments_value(arguments, "json"))
        return listing_print_json(client, answer);
    buffer_format(&text, "%s\n", phrase_number(answer->object, "count").text);
    bool printed = client_print(client, &text);
    buffer_free(&text);
    return printed;
}

static bool count_routes(struct client *client, const struct arguments *arguments)
{
    static const char *const excluded[] = {"at", "csv", "mrt", "detail", "limit", NULL};
    json_t *filters = json_object();
    struct question question = {.path = "routes/count", .parameters = filters};
    struct answer answer = {0};
    bool printed = true;

    for (const char *const *flag = excluded; printed && *flag; flag++)
        if (arguments_value(arguments, *flag))
            printed = error_set(&client->error, "--count and --%s exclude each other", *flag) ||
                      client_misused(client);
    printed = printed && filters_read(client, arguments, filters) &&
              client_ask(client, question, &answer) && print_count(client, arguments, &answer);
    answer_free(&answer);
    json_decref(filters);
    return printed;
}

static bool list_routes(struct client *client, const struct arguments *arguments)
{
    struct listing routes = {"routes", .noun = "routes", .columns = route_table,
                             .fatal_note = "beyond_retention"};

    return arguments_value(arguments, "count") ? count_routes(client, arguments)
                                               : filters_list(client, arguments, routes);
}

static bool list_changes(struct client *client, const struct arguments *arguments)
{
    struct listing changes = {"changes", .noun = "changes", .columns = change_table};

    return filters_list(client, arguments, changes);
}

/* Every page must compare the same two moments, and only the collector's clock is surely not in
 * its future. */
static bool fix_later_time(struct client *client, json_t *filters)
{
    struct answer status;

    if (json_object_get(filters, "to"))
        return true;
    bool answered = client_ask(client, (struct question){.path = "status"}, &status);
    set_text(filters, "to", field_text(status.object, "time"));
    answer_free(&status);
    return answered;
}

static bool list_differences(struct client *client, const struct arguments *arguments)
{
    struct listing differences = {"diff", .noun = "differences", .columns = change_table,
                                  .fatal_note = "beyond_retention", .prepare = fix_later_time};

    return filters_list(client, arguments, differences);
}

static int run_with_prefix(struct arguments *arguments, remote_work *work)
{
    const char *prefix = arguments->operands.count ? arguments->operands.items[0] : NULL;
    struct error error;

    if (prefix && !prefix_parse(prefix, &(struct prefix){0}))
        return usage_error(
            phrase_format("'%.80s' is neither a prefix such as 10.1.0.0/16 nor an address", prefix)
                .text);
    if (prefix && !arguments_give(arguments, "prefix", prefix, &error))
        return usage_error(error.message);
    return remote_read(arguments, work);
}

static int run_routes(struct arguments *arguments)
{
    return run_with_prefix(arguments, list_routes);
}

static int run_changes(struct arguments *arguments)
{
    return run_with_prefix(arguments, list_changes);
}

static int run_diff(struct arguments *arguments)
{
    if (!arguments_value(arguments, "from"))
        return usage_error("diff needs the earlier time, as in --from '2 hours ago'");
    return run_with_prefix(arguments, list_differences);
}

const struct command routes_command = {
    .name = "routes",
    .synopsis = "[PREFIX | ADDRESS] [FLAGS]",
    .summary = "Shows a running collector's routes, now or at a past time.",
    .uses = USE_STATUS,
    .only_settings = reading_settings,
    .flags = {peer_flags, family_flags, route_flags, session_flags, looking_glass_flags, json_flags,
              list_flags, remote_flags},
    .max_operands = 1,
    .run = run_routes,
    .details = PAST_TIMES_HELP,
    .examples =
        "  ribtide routes 10.1.2.3\n"
        "  ribtide routes 10.0.0.0/8 --match more-specific --router edge1 --at '2 hours ago'\n"
        "  ribtide routes --peer 'Transit A' --rejected\n"
        "  ribtide routes --router edge1 --view adj-rib-in-post --mrt > edge1.mrt\n",
};

const struct command changes_command = {
    .name = "changes",
    .synopsis = "[PREFIX | ADDRESS] [FLAGS]",
    .summary = "Shows how routes were added, changed and removed, the latest first.",
    .uses = USE_STATUS,
    .only_settings = reading_settings,
    .flags = {peer_flags, family_flags, route_flags, change_flags, period_flags, json_flags,
              list_flags, remote_flags},
    .max_operands = 1,
    .run = run_changes,
    .details = PAST_TIMES_HELP,
    .examples = "  ribtide changes 10.1.0.0/16\n"
                "  ribtide changes --peer AS64501 --change removed --since 'yesterday 22:00'\n",
};

const struct command diff_command = {
    .name = "diff",
    .synopsis = "[PREFIX | ADDRESS] --from WHEN [FLAGS]",
    .summary = "Shows the routes that differ between two times.",
    .uses = USE_STATUS,
    .only_settings = reading_settings,
    .flags = {diff_flags, peer_flags, family_flags, route_flags, change_flags, json_flags,
              list_flags, remote_flags},
    .max_operands = 1,
    .run = run_diff,
    .details = PAST_TIMES_HELP,
    .examples = "  ribtide diff --from 90m --router edge1\n"
                "  ribtide diff --from 02:55 --to 03:05 --change removed --csv\n",
};
