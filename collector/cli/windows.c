#include "collector/cli/windows.h"

#include "collector/cli/client/route_rows.h"
#include "collector/cli/client/window_page.h"
#include "collector/cli/client/window_rows.h"
#include "collector/cli/filters.h"
#include "collector/http/answer_window.h"
#include "collector/report/names.h"
#include "sinks/event/event.h"
#include "support/memory.h"

static const struct flag window_flags[] = {
    {"state", "WORD", "Whether the window is over.", "state", .choices = CHOICES("open", "ended")},
    {"kind", "WORD", "The kind of window.", "kind", .choices = window_kind_names},
    {"direction", "WORD", "Whether the router receives or sends the routes.", "direction",
     .choices = CHOICES("in", "out")},
    {"outcome", "WORD", "How the window ended.", "outcome", .choices = outcome_names},
    {"accuracy", "WORD", "How far its counts can be trusted.", "accuracy",
     .choices = accuracy_names},
    {"stalled", .help = "Only windows that raised an alert.", .field = "stalled"},
    {"source", "WORD", "Whether it was seen in BMP or on the wire.", "source",
     .choices = CHOICES("bmp", "wire")},
    {"search", "TEXT", "A part of a name, description, VRF, address or AS number.", .field = "q"},
    {0},
};

static const struct flag route_set_flags[] = {
    {"routes", "WORD", "With an ID, lists this set of the window's routes.", "set",
     .choices = route_set_names},
    {"view", "WORD", "With --routes, which effect.", "view", .choices = view_names},
    {"group", "KEY", "With --routes, only this group of the effect.", .field = "group"},
    {"prefix", "PREFIX", "With --routes, only this exact prefix of the effect.", .field = "prefix"},
    {"detail", .help = "With --routes, prints all attributes of each."},
    {0},
};

static bool list_windows(struct client *client, const struct arguments *arguments)
{
    struct listing windows = {"windows", .noun = "windows", .columns = window_table};

    return filters_list(client, arguments, windows);
}

static bool is_set_of_effect(const char *set)
{
    for (enum route_set i = ROUTES_ADDED; i < ROUTE_SET_COUNT; i++)
        if (strcmp(set, route_set_names[i]) == 0)
            return true;
    return false;
}

static bool show_window(struct client *client, const struct arguments *arguments)
{
    const char *id = arguments->operands.items[0], *set = arguments_value(arguments, "routes");
    struct phrase path = phrase_format("windows/%s/routes", id);

    if (!set)
        return window_page_print(client, id, arguments_value(arguments, "json"));
    struct listing routes = {path.text, .noun = "routes",
                             .columns = is_set_of_effect(set) ? change_table : route_table};
    return filters_list(client, arguments, routes);
}

static bool check_one_window(const struct arguments *arguments, struct error *error)
{
    static const struct flag *const filters[] = {peer_flags, family_flags, session_flags,
                                                 period_flags, window_flags};
    static const char without_routes[] = "one window without --routes";
    const char *id = arguments->operands.items[0];

    if (!*id || strlen(id) >= EVENT_ID_SIZE || id[strspn(id, "0123456789abcdef-w")] ||
        !strchr(id, 'w'))
        return error_set(error, "'%.80s' is not a window's ID; 'ribtide windows' lists them", id);
    for (size_t i = 0; i < COUNT_OF(filters); i++)
        if (!arguments_exclude(arguments, filters[i], "one window", error))
            return false;
    return arguments_value(arguments, "routes") ||
           (arguments_exclude(arguments, route_set_flags, without_routes, error) &&
            arguments_exclude(arguments, list_flags, without_routes, error));
}

static int run_windows(struct arguments *arguments)
{
    bool of_one = arguments->operands.count;
    struct error error;

    if (of_one ? !check_one_window(arguments, &error)
               : !arguments_exclude(arguments, route_set_flags, "the list: give a window's ID",
                                    &error))
        return usage_error(error.message);
    return remote_read(arguments, of_one ? show_window : list_windows);
}

const struct command windows_command = {
    .name = "windows",
    .synopsis = "[ID] [FLAGS]",
    .summary = "Lists refreshes and other windows, the latest first, or shows one with its effect.",
    .uses = USE_STATUS,
    .only_settings = reading_settings,
    .flags = {peer_flags, family_flags, session_flags, period_flags, window_flags, route_set_flags,
              json_flags, list_flags, remote_flags},
    .max_operands = 1,
    .run = run_windows,
    .details = PAST_TIMES_HELP,
    .examples = "  ribtide windows --router edge1 --since 03:00\n"
                "  ribtide windows 5f0c2a9be1d34c77-w12\n"
                "  ribtide windows 5f0c2a9be1d34c77-w12 --routes removed\n",
};
