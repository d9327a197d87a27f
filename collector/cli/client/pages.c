#include "collector/cli/client/pages.h"

#include <inttypes.h>

#include "collector/cli/client/notes.h"
#include "collector/cli/client/terminal.h"
#include "collector/http/parameters.h"
#include "sinks/event/phrases.h"

json_t *pages_items(const struct pages *pages)
{
    return json_object_get(pages->page.object, "items");
}

/* No cell holds a line break, and the first line is the header. */
static uint64_t count_rows(const struct buffer *csv)
{
    uint64_t lines = 0;

    for (size_t i = 0; i < csv->length; i++)
        lines += csv->data[i] == '\n';
    return lines ? lines - 1 : 0;
}

/* Each page of these costs the collector all routes before it too. The first stays small, so that
 * something shows at once. */
static bool wants_large_page(const struct pages *pages)
{
    const char *path = pages->question.path;

    return pages->number && (strcmp(path, "routes") == 0 || strcmp(path, "diff") == 0);
}

static json_t *next_parameters(const struct pages *pages)
{
    json_t *parameters = json_deep_copy(pages->question.parameters);
    bool is_csv = pages->question.form == ANSWER_CSV;
    uint64_t size = is_csv || wants_large_page(pages) ? LARGE_PAGE_MAXIMUM : PAGE_MAXIMUM;

    if (!parameters)
        return NULL;
    if (pages->limit && pages->limit - pages->item_count < size)
        size = pages->limit - pages->item_count;
    set_text(parameters, "limit", phrase_format("%" PRIu64, size).text);
    if (is_csv)
        set_text(parameters, "format", "csv");
    if (pages->page.next)
        set_text(parameters, "cursor", pages->page.next);
    return parameters;
}

static bool fetch(struct client *client, struct pages *pages, struct question question)
{
    if (!client_ask(client, question, &pages->page))
        return false;
    bool is_stuck = pages->page.next && (!question.parameters ||
                                         field_is(question.parameters, "cursor", pages->page.next));
    if (is_stuck || (question.form == ANSWER_JSON && !json_is_array(pages_items(pages))))
        return error_set(&client->error, "%s does not answer like a ribtide collector",
                         client->options.address);
    notes_show(client, question, &pages->page);
    pages->number++;
    pages->item_count += question.form == ANSWER_CSV ? count_rows(&pages->page.body)
                                                     : json_array_size(pages_items(pages));
    return true;
}

bool pages_next(struct client *client, struct pages *pages)
{
    struct question question = pages->question;

    if (pages->number && (!pages->page.next || (pages->limit && pages->item_count >= pages->limit)))
        return false;
    json_t *parameters = next_parameters(pages);
    question.parameters = parameters;
    answer_free(&pages->page);
    pages->failed = !fetch(client, pages, question);
    json_decref(parameters);
    return !pages->failed;
}

bool pages_end(struct pages *pages)
{
    answer_free(&pages->page);
    return !pages->failed;
}

/* The text is copied and not written anew, so that 64-bit numbers stay exact. */
void pages_put_items(struct pages *pages, struct buffer *out)
{
    const char *at = strchr(buffer_text(&pages->page.body), '{') + 1;
    uint64_t count = pages->item_count - json_array_size(pages_items(pages));
    struct json_part name, value, item;

    while (json_next_part(&at, &name) && json_next_part(&at, &value)) {
        if (strncmp(name.text, "\"items\"", name.length) != 0)
            continue;
        for (const char *inside = value.text + 1; json_next_part(&inside, &item);) {
            buffer_put_text(out, count++ ? ",\n" : "\n");
            put_printable_json(out, item);
        }
    }
}

json_t *pages_collect(struct client *client, const char *path, const json_t *parameters)
{
    struct pages pages = {.question = {.path = path, .parameters = parameters}};
    json_t *items = json_array();

    while (pages_next(client, &pages))
        json_array_extend(items, pages_items(&pages));
    if (pages_end(&pages))
        return items;
    json_decref(items);
    return NULL;
}
