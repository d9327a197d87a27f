/* An MRT archive, cut in pieces, through the parsers, the tables and the tracker. The routes of its
 * table dumps are also exported, and must read back. */
#include <stdlib.h>

#include "collector/mrt/export.h"
#include "collector/replay/archive.h"
#include "tests/fuzz/oracle.h"

static bool always(void *context)
{
    (void)context;
    return true;
}

static void require_one_sound_route(struct cursor dump)
{
    static uint8_t set[UINT16_MAX + 2];
    struct mrt_record record;
    struct mrt_rib rib;
    struct mrt_entry entry;

    require(mrt_frame(dump, &record) == MRT_WHOLE, "an export starts with a whole index");
    cursor_skip(&dump, record.length);
    require(mrt_frame(dump, &record) == MRT_WHOLE && record.length == dump.length &&
                !mrt_rib_read(&record, &rib) && mrt_entry_next(&rib, &entry) &&
                cursor_finished(&rib.entries) && mrt_entry_write_set(&rib, &entry, set),
            "an exported route reads back");
}

static void export_routes(const struct mrt_record *record)
{
    static uint8_t set[UINT16_MAX + 2];
    struct mrt_rib rib;
    struct mrt_entry entry;

    if (!mrt_is_rib(record) || mrt_rib_read(record, &rib))
        return;
    while (mrt_entry_next(&rib, &entry)) {
        struct cursor attributes = cursor_of(set, mrt_entry_write_set(&rib, &entry, set));
        struct buffer dump = {0};
        struct mrt_export export;

        mrt_export_begin(&export, &dump, 0, 0, "", &entry.peer, 1);
        bool added =
            attributes.length && mrt_export_add(&export, 0, rib.class, &rib.nlri, attributes, 0);
        mrt_export_finish(&export);
        if (added)
            require_one_sound_route(cursor_of(dump.data, dump.length));
        buffer_free(&dump);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct routers *routers = checked_routers();
    struct archive *archive =
        archive_new((struct archive_host){routers, address_from_u32(0xc0000201), always, NULL});
    struct cursor stream = cursor_of(data, size), first = cursor_take(&stream, size / 3);
    struct mrt_record record;
    struct error error;

    archive_begin_file(archive, "input");
    if (archive_take(archive, first, &error))
        archive_take(archive, stream, &error);
    inspect(routers);
    archive_free(archive);
    free_routers(routers);

    for (stream = cursor_of(data, size); mrt_frame(stream, &record) == MRT_WHOLE;
         cursor_skip(&stream, record.length))
        export_routes(&record);
    return 0;
}
