#include "collector/model/peer_names.h"

#include <stdlib.h>

#include "collector/model/peer_lookup.h"
#include "support/memory.h"
#include "support/text.h"

/* An empty text is no name. */
static void set_name(char **name, const char *text)
{
    char *copy = text && *text ? must_strdup(text) : NULL;

    free(*name);
    *name = copy;
}

/* Junos calls its tables "inet.0" in the default instance, and "blue.inet.0" in another. */
static void cut_table_suffix(char *name)
{
    char *number = strrchr(name, '.');

    if (!number || !number[1] || number[1 + strspn(number + 1, "0123456789")])
        return;
    char *dot = memrchr(name, '.', (size_t)(number - name));
    *(dot ? dot : name) = '\0';
}

static void learn_vrf(struct peer *peer, struct cursor information)
{
    struct cursor sent = bmp_tlv_find(information, INFORMATION_TABLE_NAME);
    bool is_junos_table = !sent.length && peer->label.type == PEER_LOC_RIB;
    char name[ROUTER_NAME_SIZE];

    if (is_junos_table)
        sent = bmp_tlv_find(information, INFORMATION_STRING);
    if (!sent.length)
        return;
    text_make_valid(sent.data, sent.length, name, sizeof name);
    if (is_junos_table)
        cut_table_suffix(name);
    set_name(&peer->own_vrf, strcmp(name, "global") == 0 ? NULL : name);
}

static void borrow_vrf(struct peer *peer)
{
    if (!peer->own_vrf && peer->label.fields.rd && peer->label.type != PEER_LOC_RIB) {
        const struct peer *loc_rib = peer_find_loc_rib(peer->router, peer->label.fields.rd);
        set_name(&peer->own_vrf, loc_rib ? loc_rib->own_vrf : NULL);
    }
    peer_choose_names(peer);
}

static void name_loc_rib(struct peer *loc_rib)
{
    free(loc_rib->own_description);
    loc_rib->own_description =
        loc_rib->own_vrf ? must_format("Loc-RIB %s", loc_rib->own_vrf) : NULL;
    if (!loc_rib->own_vrf)
        return;
    LIST_EACH (struct peer, peer, &loc_rib->router->peers, in_router)
        if (peer->label.fields.rd == loc_rib->label.fields.rd)
            borrow_vrf(peer);
}

void peer_learn_names(struct peer *peer, const struct bmp_peer_up *up, bool repeated)
{
    struct cursor sent = bmp_tlv_find(up->information, INFORMATION_STRING);
    char text[ROUTER_NAME_SIZE];

    if (!repeated)
        peer_assume_names(peer, NULL, NULL);
    learn_vrf(peer, up->information);
    if (peer->label.type == PEER_LOC_RIB)
        name_loc_rib(peer);
    else if (sent.length)
        set_name(&peer->own_description,
                 text_make_valid(sent.data, sent.length, text, sizeof text));
    peer_choose_names(peer);
}

void peer_assume_names(struct peer *peer, const char *description, const char *vrf)
{
    set_name(&peer->own_description, description);
    set_name(&peer->own_vrf, vrf);
    borrow_vrf(peer);
}
