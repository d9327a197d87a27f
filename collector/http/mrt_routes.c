#include "collector/http/mrt_routes.h"

#include "collector/mrt/export.h"
#include "support/memory.h"

/* The answer is put together in memory. */
enum { MOST_BYTES = 1 << 30 };
enum { BOTTOM_OF_STACK = 1 };

struct mrt_tour {
    struct table_tour tour;
    struct mrt_export export;
    int64_t time_us;
    struct buffer places; /* a size_t for each table: its peer's place in the index */
    struct buffer wire;
    bool told_of_keys;
};

/* A table keeps a route's key and first label. RFC 8277, 2.2 has the label after the length. */
static void rebuild_wire(const struct family_class *class, struct nlri *nlri, struct buffer *wire)
{
    struct nlri plain = *nlri;

    plain.has_path_id = false;
    wire->length = 0;
    nlri_put_withdrawal(class, &plain, wire);
    if (class->has_labels && !class->write_key) {
        uint32_t field = nlri->labels[0] << 4 | BOTTOM_OF_STACK;
        memcpy(wire->data + 1, (uint8_t[]){field >> 16, field >> 8, field}, 3);
    }
    nlri->wire = cursor_of(wire->data, wire->length);
}

static bool add_path(struct table_tour *tour, const struct past_table *table, uint32_t key,
                     struct path path)
{
    struct mrt_tour *mrt = OWNER(tour, struct mrt_tour, tour);
    const struct path_store *store = &table->copy.store;
    const struct family_class *class = store->keys->class;
    size_t place = ((size_t *)mrt->places.data)[table - (struct past_table *)tour->tables.data];
    struct nlri nlri;

    path_store_nlri(store, key, &nlri);
    path_to_nlri(path, &nlri);
    rebuild_wire(class, &nlri, &mrt->wire);
    if (class->write_key && path.has_label && !mrt->told_of_keys) {
        mrt->told_of_keys = true;
        request_caveat(tour->request, "keys_only", "Some routes lack the fields beyond their key.");
    }
    if (!mrt_export_add(&mrt->export, place, class, &nlri,
                        attribute_pool_get(&store->rib->attributes, path.attributes), mrt->time_us))
        request_caveat(tour->request, "left_out", "MRT cannot hold one of the routes.");
    if (tour->request->body.length > MOST_BYTES)
        request_fail(tour->request, MHD_HTTP_BAD_REQUEST,
                     "the export would pass 1 GiB: narrow it to a router, a peer or a view");
    return tour->request->status == MHD_HTTP_OK;
}

static bool add_cluster(struct table_tour *tour, struct table_cluster cluster)
{
    return table_tour_paths(tour, cluster, add_path);
}

/* Returns the tables' view, or "" if they have several. */
static const char *index_peers(struct mrt_tour *mrt, struct buffer *peers)
{
    const struct past_table *tables = (struct past_table *)mrt->tour.tables.data;
    size_t count = mrt->tour.tables.length / sizeof *tables;
    const char *view = count ? view_names[tables->copy.view] : "";

    for (size_t i = 0; i < count; i++) {
        const struct table_copy *copy = &tables[i].copy, *last = &tables[i ? i - 1 : 0].copy;

        if (!i || copy->router.id != last->router.id || !event_peer_equal(&copy->peer, &last->peer))
            buffer_put(peers, &(struct mrt_peer){copy->peer.address, copy->peer.asn, copy->bgp_id},
                       sizeof(struct mrt_peer));
        buffer_put(&mrt->places, &(size_t){peers->length / sizeof(struct mrt_peer) - 1},
                   sizeof(size_t));
        if (copy->view != last->view)
            view = "";
    }
    return view;
}

void answer_with_mrt(const struct table_tour *tour, int64_t time_us)
{
    struct mrt_tour mrt = {*tour, .time_us = time_us};
    struct request *request = tour->request;
    struct buffer peers = {0}, failure = {0};
    const char *view = index_peers(&mrt, &peers);
    size_t peer_count = peers.length / sizeof(struct mrt_peer);

    mrt.tour.visit = add_cluster;
    request->content_type = "application/octet-stream";
    mrt_export_begin(&mrt.export, &request->body, time_us, 0, view, (struct mrt_peer *)peers.data,
                     peer_count > MRT_MAX_PEERS ? 0 : peer_count);
    if (peer_count > MRT_MAX_PEERS)
        request_fail(request, MHD_HTTP_BAD_REQUEST,
                     "an MRT file holds at most %d peers: narrow the export to a router",
                     MRT_MAX_PEERS);
    table_tour_run(&mrt.tour);
    if (request->status != MHD_HTTP_OK) /* The last record must not follow the error. */
        mrt.export.output = &failure;
    mrt_export_finish(&mrt.export);
    buffer_free(&failure);
    buffer_free(&peers);
    buffer_free(&mrt.places);
    buffer_free(&mrt.wire);
}
