/* Each page is printed before the next is asked for, so a full table takes no more memory than one
 * page, and a reader that leaves ends the requests. Standard output gets only the list, and a
 * table's caption; whatever else there is to say goes to standard error. */
#include "collector/cli/client/listing.h"

#include <inttypes.h>

#include "collector/cli/client/notes.h"
#include "collector/cli/client/pages.h"
#include "collector/cli/client/route_rows.h"

enum { SCREEN_ROWS = 20 };

struct printing {
    const struct listing *listing;
    struct pages pages;
    struct table_printer table;
    struct buffer text;
};

static bool is_for_people(const struct listing *listing)
{
    return listing->form == LISTING_TABLE || listing->form == LISTING_DETAIL;
}

static void put_opening(struct printing *printing)
{
    const struct listing *listing = printing->listing;

    if (*listing->caption.text && is_for_people(listing))
        put_title(&printing->text, listing->caption.text);
    else if (*listing->caption.text)
        terminal_tell("%s", listing->caption.text);
    if (listing->form == LISTING_JSON)
        buffer_put_text(&printing->text, "{\"items\":[");
}

static void put_csv(struct pages *pages, struct buffer *out)
{
    const char *csv = buffer_text(&pages->page.body), *header_end = strchr(csv, '\n');

    buffer_put_text(out, pages->number > 1 && header_end ? header_end + 1 : csv);
}

static void put_page(struct printing *printing)
{
    const json_t *items = pages_items(&printing->pages);
    enum listing_form form = printing->listing->form;

    if (printing->pages.number == 1)
        put_opening(printing);
    printing->table.has_several_pages =
        printing->pages.page.next && printing->pages.item_count != printing->listing->limit;
    if (form == LISTING_JSON)
        pages_put_items(&printing->pages, &printing->text);
    else if (form == LISTING_CSV)
        put_csv(&printing->pages, &printing->text);
    else if (form == LISTING_TABLE)
        table_put(&printing->table, items, &printing->text);
    for (size_t i = 0; form == LISTING_DETAIL && i < json_array_size(items); i++)
        route_put_detail(json_array_get(items, i), &printing->text);
}

/* After a failure the JSON stays unclosed, so that no program takes a part for the whole. */
static bool finish(struct client *client, struct printing *printing)
{
    const struct listing *listing = printing->listing;
    const struct pages *pages = &printing->pages;

    if (listing->form == LISTING_JSON) {
        buffer_format(&printing->text, "\n],\"more\":%s,", pages->page.next ? "true" : "false");
        notes_put_json(client, &printing->text);
        buffer_put_text(&printing->text, "}\n");
    }
    if (!client_print(client, &printing->text))
        return false;
    if (pages->item_count > SCREEN_ROWS && terminal_is_output())
        notes_repeat(client);
    if (pages->page.next)
        terminal_tell("there are more %s than --limit %" PRIu64, listing->noun, listing->limit);
    if (!pages->item_count && is_for_people(listing))
        terminal_tell("no %s found%s", listing->noun,
                      json_object_size(client->notes) ? ", but the answer may be incomplete" : "");
    return true;
}

static bool print_pages(struct client *client, struct printing *printing)
{
    const char *fatal_note = printing->listing->fatal_note;

    while (pages_next(client, &printing->pages)) {
        if (fatal_note && notes_have(client, fatal_note))
            return error_set(&client->error, "the %s of that time are not known",
                             printing->listing->noun);
        put_page(printing);
        if (!client_print(client, &printing->text))
            return false;
    }
    return !printing->pages.failed && finish(client, printing);
}

static bool print_mrt(struct client *client, const struct listing *listing)
{
    json_t *parameters = json_deep_copy(listing->parameters);
    struct question question = {.path = listing->path, parameters, .form = ANSWER_MRT};
    struct answer answer;

    set_text(parameters, "format", "mrt");
    if (*listing->caption.text)
        terminal_tell("%s", listing->caption.text);
    bool printed = client_ask(client, question, &answer);
    if (printed)
        notes_show(client, question, &answer);
    answer_free(&answer);
    json_decref(parameters);
    return printed;
}

bool listing_print(struct client *client, const struct listing *listing)
{
    struct question question = {.path = listing->path,
                                .parameters = listing->parameters,
                                .form = listing->form == LISTING_CSV ? ANSWER_CSV : ANSWER_JSON};
    struct printing printing = {listing, .pages = {question, .limit = listing->limit},
                                .table = {.columns = listing->columns}};

    if (listing->form == LISTING_MRT)
        return print_mrt(client, listing);
    bool printed = print_pages(client, &printing);
    pages_end(&printing.pages);
    buffer_free(&printing.text);
    return printed;
}

bool listing_print_json(struct client *client, struct answer *answer)
{
    struct buffer text = {0};

    put_printable_json(&text, (struct json_part){buffer_text(&answer->body), answer->body.length});
    buffer_put_u8(&text, '\n');
    bool printed = client_print(client, &text);
    buffer_free(&text);
    return printed;
}
