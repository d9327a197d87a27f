#include "collector/cli/forget.h"

#include "collector/cli/client/names.h"
#include "collector/cli/remote.h"

static bool remove_router(struct client *client, const struct arguments *arguments,
                          const json_t *router)
{
    struct phrase path = phrase_format("routers/%s", field_text(router, "router_id"));
    struct buffer text = {0};
    struct answer answer;
    bool removed = client_ask(client, (struct question){"DELETE", .path = path.text}, &answer);

    put_printable(&text, phrase_format("Removed %s.", phrase_router(router).text).text);
    buffer_put_u8(&text, '\n');
    removed = removed && (arguments_value(arguments, "json") ? listing_print_json(client, &answer)
                                                             : client_print(client, &text));
    buffer_free(&text);
    answer_free(&answer);
    return removed;
}

/* A router that got a new address is both gone and connected under one name. */
static bool forget(struct client *client, const struct arguments *arguments)
{
    json_t *matches = names_find_routers(client, arguments->operands.items[0]);

    if (!matches)
        return false;
    json_t *gone = json_array();
    for (size_t i = 0; i < json_array_size(matches); i++)
        if (field_is(json_array_get(matches, i), "state", "gone"))
            json_array_append(gone, json_array_get(matches, i));

    bool removed = false;
    if (json_array_size(gone) == 1)
        removed = remove_router(client, arguments, json_array_get(gone, 0));
    else if (json_array_size(gone))
        names_refuse_several(client, "that fits several gone routers, so give one's ID", gone);
    else
        error_set(&client->error, "%s is connected, and only a gone router can be removed",
                  phrase_router(json_array_get(matches, 0)).text);
    json_decref(gone);
    json_decref(matches);
    return removed;
}

static int run_forget(struct arguments *arguments)
{
    if (!arguments->operands.count)
        return usage_error("forget needs a gone router; 'ribtide status' lists them");
    return remote_write(arguments, forget);
}

const struct command forget_command = {
    .name = "forget",
    .synopsis = "ROUTER [FLAGS]",
    .summary = "Removes a router that is gone for good, which ends its alerts.",
    .uses = USE_STATUS,
    .only_settings = writing_settings,
    .flags = {json_flags, remote_flags},
    .max_operands = 1,
    .run = run_forget,
    .details = "A ROUTER is a name, an address, a description or a router_id. This takes the write "
               "token.\n"
               "Give a token as env:NAME or file:PATH.",
    .examples = "  ribtide forget edge1 --http-write-token file:/etc/ribtide/write-token\n",
};
