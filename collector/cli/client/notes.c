#include "collector/cli/client/notes.h"

#include <stdlib.h>

#include "collector/cli/client/terminal.h"
#include "support/memory.h"

static void show(struct client *client, const char *code, const char *message)
{
    if (json_object_get(client->notes, message))
        return;
    set_text(client->notes, message, code);
    terminal_tell("note: %s", message);
}

bool notes_have(const struct client *client, const char *code)
{
    const char *message;
    json_t *shown;

    json_object_foreach(client->notes, message, shown)
    {
        if (strcmp(json_string_value(shown), code) == 0)
            return true;
    }
    return false;
}

static void show_members(struct client *client, const json_t *object)
{
    const json_t *notes = json_object_get(object, "notes");
    const char *history_error = field_text(object, "history_error");

    for (size_t i = 0; i < json_array_size(notes); i++)
        show(client, field_text(json_array_get(notes, i), "code"),
             field_text(json_array_get(notes, i), "message"));
    if (!*history_error)
        return;
    char *message = must_format("History is unavailable, so this is only what the collector has in "
                                "memory: %s",
                                history_error);
    show(client, "history_error", message);
    free(message);
}

/* CSV and MRT come with the codes alone. The same question in JSON gets the sentences. */
static void ask_for_sentences(struct client *client, struct question question)
{
    json_t *parameters = json_deep_copy(question.parameters);
    struct answer answer;

    json_object_del(parameters, "format");
    set_text(parameters, "limit", "1");
    if (client_ask(client, (struct question){.path = question.path, .parameters = parameters},
                   &answer))
        show_members(client, answer.object);
    answer_free(&answer);
    json_decref(parameters);
}

static void show_codes(struct client *client, struct question question, const char *header)
{
    char *codes = must_strdup(header), *rest = codes;

    for (const char *code; (code = strtok_r(rest, ", ", &rest));) {
        if (!notes_have(client, code))
            ask_for_sentences(client, question);
        if (notes_have(client, code))
            continue;
        char *message = must_format("The answer may be incomplete: %s.", code);
        show(client, code, message);
        free(message);
    }
    free(codes);
}

void notes_show(struct client *client, struct question question, const struct answer *answer)
{
    if (question.form == ANSWER_JSON)
        show_members(client, answer->object);
    else if (answer->incomplete)
        show_codes(client, question, answer->incomplete);
}

void notes_repeat(const struct client *client)
{
    const char *message;
    json_t *code;

    json_object_foreach(client->notes, message, code)
    {
        terminal_tell("note: %s", message);
    }
}

void notes_put_json(const struct client *client, struct buffer *out)
{
    json_t *notes = json_array(), *code;
    const char *message;

    json_object_foreach(client->notes, message, code)
    {
        json_array_append_new(notes, json_pack("{sOss}", "code", code, "message", message));
    }
    char *text = json_dumps(notes, JSON_COMPACT | JSON_ENSURE_ASCII);
    buffer_format(out, "\"complete\":%s,\"notes\":%s", json_array_size(notes) ? "false" : "true",
                  text ? text : "[]");
    free(text);
    json_decref(notes);
}
