/* The API filters by address, name or AS, and not by description. So a word is looked up in the
 * lists of routers and peers, and becomes the filters on which all its matches agree. A part of a
 * name never matches: "edge1" must not quietly become edge10 once edge1 has been forgotten. */
#include "collector/cli/client/names.h"

#include <fnmatch.h>
#include <strings.h>

#include "collector/cli/client/cells.h"
#include "collector/cli/client/pages.h"
#include "collector/config/suggest.h"
#include "parsers/address.h"
#include "support/memory.h"

enum { MOST_LISTED = 4 };

/* Only the matches of the best kind count. */
enum likeness { UNLIKE, BY_DESCRIPTION, BY_HOST_NAME, BUT_FOR_CASE, EXACT };

typedef enum likeness compare_fn(const json_t *item, const char *word);

static enum likeness compare_text(const char *text, const char *word)
{
    return strcmp(text, word) == 0 ? EXACT : strcasecmp(text, word) == 0 ? BUT_FOR_CASE : UNLIKE;
}

static bool has_address(const json_t *router, const char *word)
{
    struct address typed, own;

    return address_parse(word, &typed) && address_parse(field_text(router, "router"), &own) &&
           address_equal(&typed, &own);
}

static enum likeness compare_router(const json_t *router, const char *word)
{
    const char *name = field_text(router, "router_name");

    if (field_is(router, "router_id", word) || has_address(router, word))
        return EXACT;
    if (compare_text(name, word))
        return compare_text(name, word);
    if (strcspn(name, ".") == strlen(word) && strncasecmp(name, word, strlen(word)) == 0)
        return BY_HOST_NAME;
    return compare_text(field_text(router, "description"), word) ? BY_DESCRIPTION : UNLIKE;
}

static enum likeness compare_peer(const json_t *peer, const char *word)
{
    return compare_text(field_text(peer, "peer_description"), word);
}

static json_t *best_matches(const json_t *items, const char *word, compare_fn *compare)
{
    json_t *matches = json_array();
    enum likeness best = BY_DESCRIPTION;

    for (size_t i = 0; *word && i < json_array_size(items); i++) {
        enum likeness likeness = compare(json_array_get(items, i), word);
        if (likeness > best) {
            best = likeness;
            json_array_clear(matches);
        }
        if (likeness == best)
            json_array_append(matches, json_array_get(items, i));
    }
    return matches;
}

static bool refuse_unknown(struct client *client, const char *noun, const char *word,
                           const json_t *items, const char *key)
{
    struct suggestion near = {.typed = word};

    for (size_t i = 0; i < json_array_size(items); i++)
        if (*field_text(json_array_get(items, i), key))
            suggestion_offer(&near, field_text(json_array_get(items, i), key));
    if (near.best)
        return error_set(&client->error, "no %s is known as '%.80s'; did you mean '%.80s'?", noun,
                         word, near.best);
    return error_set(&client->error, "no %s is known as '%.80s'; 'ribtide status' lists them", noun,
                     word);
}

bool names_refuse_several(struct client *client, const char *message, const json_t *items)
{
    struct buffer list = {0};

    for (size_t i = 0; i < json_array_size(items) && i < MOST_LISTED; i++) {
        const json_t *item = json_array_get(items, i);
        buffer_put_text(&list, i ? ", " : "");
        if (*field_text(item, "peer"))
            buffer_format(&list, "%s on %s", phrase_peer(item).text, cell_router(item).text);
        else
            buffer_format(&list, "%s %s", field_text(item, "router_id"), phrase_router(item).text);
    }
    if (json_array_size(items) > MOST_LISTED)
        buffer_format(&list, " and %zu more", json_array_size(items) - MOST_LISTED);
    error_set(&client->error, "%s: %s", message, buffer_text(&list));
    buffer_free(&list);
    return client_misused(client);
}

json_t *names_find_routers(struct client *client, const char *word)
{
    json_t *parameters = json_pack("{ss}", "with_gone", "true");
    json_t *routers = pages_collect(client, "routers", parameters);
    json_t *matches = best_matches(routers, word, compare_router);

    if (!json_array_size(matches)) {
        if (routers)
            refuse_unknown(client, "router", word, routers, "router_name");
        json_decref(matches);
        matches = NULL;
    }
    json_decref(routers);
    json_decref(parameters);
    return matches;
}

/* Sets the filter `key` if all items have one value for it, and says whether they do. */
static bool select_common(const json_t *items, const char *key, json_t *filters)
{
    struct phrase value = cell_field(json_array_get(items, 0), key);

    for (size_t i = 1; i < json_array_size(items); i++)
        if (strcmp(cell_field(json_array_get(items, i), key).text, value.text) != 0)
            return false;
    if (*value.text)
        set_text(filters, key, value.text);
    return *value.text;
}

bool names_select_router(struct client *client, const char *word, json_t *filters)
{
    json_t *matches = names_find_routers(client, word);

    if (!matches)
        return false;
    /* A name also finds what the router did under an earlier address. */
    bool by_name = compare_router(json_array_get(matches, 0), word) != BY_DESCRIPTION &&
                   !field_is(json_array_get(matches, 0), "router_id", word);
    bool selected = select_common(matches, by_name ? "router_name" : "router_id", filters) ||
                    names_refuse_several(
                        client, phrase_format("'%.80s' fits several routers", word).text, matches);
    json_decref(matches);
    return selected;
}

static bool is_selected(const json_t *peer, json_t *filters)
{
    const char *key;
    json_t *value;

    json_object_foreach(filters, key, value)
    {
        if (strcmp(json_string_value(value), cell_field(peer, key).text) != 0)
            return false;
    }
    return true;
}

static size_t count_selected(const json_t *peers, json_t *filters)
{
    size_t count = 0;

    for (size_t i = 0; i < json_array_size(peers); i++)
        count += is_selected(json_array_get(peers, i), filters);
    return count;
}

/* A peer's IPv4 and IPv6 sessions often share a description. Their AS then selects both. */
static bool select_only(const json_t *matches, const json_t *peers, json_t *filters)
{
    json_t *ours = json_object();
    bool names_peers =
        select_common(matches, "peer", ours) || select_common(matches, "peer_asn", ours);

    select_common(matches, "peer_rd", ours);
    select_common(matches, "router_name", ours);
    if (count_selected(peers, ours) > json_array_size(matches)) {
        select_common(matches, "peer_asn", ours);
        select_common(matches, "router_id", ours);
    }
    bool is_exact = names_peers && count_selected(peers, ours) == json_array_size(matches);
    json_object_update(filters, ours);
    json_decref(ours);
    return is_exact;
}

/* A silence's router may be a prefix or a pattern, by which the API cannot filter. */
static bool is_on_router(const json_t *peer, const json_t *filters)
{
    const char *name = field_text(filters, "router_name");
    struct address address;
    struct prefix prefix;

    if (prefix_parse(field_text(filters, "router"), &prefix) &&
        !(address_parse(field_text(peer, "router"), &address) &&
          prefix_contains(&prefix, &address)))
        return false;
    return !*name || field_is(peer, "router_name", name) ||
           fnmatch(name, field_text(peer, "router_name"), 0) == 0;
}

static json_t *fetch_peers(struct client *client, const json_t *filters)
{
    static const char *const keys[] = {"router_id", "peer_asn", "peer_rd"};
    json_t *parameters = json_pack("{ss}", "with_gone", "true");

    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (json_object_get(filters, keys[i]))
            set_text(parameters, keys[i], field_text(filters, keys[i]));
    json_t *peers = pages_collect(client, "peers", parameters);
    for (size_t i = json_array_size(peers); i--;)
        if (!is_on_router(json_array_get(peers, i), filters))
            json_array_remove(peers, i);
    json_decref(parameters);
    return peers;
}

bool names_select_peer(struct client *client, const char *word, json_t *filters)
{
    json_t *peers = fetch_peers(client, filters);

    if (!peers)
        return false;
    json_t *matches = best_matches(peers, word, compare_peer);
    struct phrase unclear = phrase_format(
        "the filters cannot select just the peers called '%.80s', so give an address or --router",
        word);
    bool selected = json_array_size(matches)
                        ? select_only(matches, peers, filters) ||
                              names_refuse_several(client, unclear.text, matches)
                        : refuse_unknown(client, "peer", word, peers, "peer_description");
    json_decref(matches);
    json_decref(peers);
    return selected;
}
