#include "sinks/sqlite/binding.h"

#include "sinks/event/route_json.h"
#include "support/clock.h"
#include "support/json.h"

void bind_text(sqlite3_stmt *insert, int at, const char *text)
{
    sqlite3_bind_text(insert, at, text && *text ? text : NULL, -1, SQLITE_TRANSIENT);
}

void bind_number(sqlite3_stmt *insert, int at, bool present, uint64_t value)
{
    if (present)
        sqlite3_bind_int64(insert, at, (int64_t)value);
    else
        sqlite3_bind_null(insert, at);
}

void bind_time(sqlite3_stmt *insert, int at, int64_t wall_us)
{
    char text[TIME_TEXT_SIZE];

    bind_text(insert, at, wall_us ? time_format(wall_us, text) : NULL);
}

void bind_address(sqlite3_stmt *insert, int at, struct address address)
{
    char text[ADDRESS_TEXT_SIZE];

    bind_text(insert, at, address.length && address_format(&address, text) ? text : NULL);
}

void bind_rd(sqlite3_stmt *insert, int at, bool present, uint64_t rd)
{
    char text[RD_TEXT_SIZE];

    bind_text(insert, at, present && rd_format(rd, text) ? text : NULL);
}

void bind_json(sqlite3_stmt *insert, int at, struct buffer *json)
{
    bind_text(insert, at, buffer_text(json));
    json->length = 0;
}

void bind_bytes(sqlite3_stmt *insert, int at, struct cursor bytes)
{
    sqlite3_bind_blob64(insert, at, bytes.data, bytes.length, SQLITE_TRANSIENT);
}

static void put_labels(struct buffer *json, const struct nlri *nlri)
{
    if (!nlri->label_count)
        return;
    json_open_list(json, NULL);
    for (size_t i = 0; i < nlri->label_count; i++)
        json_number(json, NULL, nlri->labels[i]);
    json_close_list(json);
}

void bind_nlri(sqlite3_stmt *insert, int at, const struct family_class *class,
               const struct nlri *nlri, struct buffer *scratch)
{
    char prefix[PREFIX_TEXT_SIZE] = "";

    if (nlri->prefix.address.length)
        prefix_format(&nlri->prefix, prefix);
    bind_text(insert, at++, prefix);
    bind_number(insert, at++, nlri->has_path_id, nlri->path_id);
    bind_rd(insert, at++, nlri->has_rd, nlri->rd);
    bind_number(insert, at++, nlri->has_route_type, nlri->route_type);
    put_labels(scratch, nlri);
    bind_json(insert, at++, scratch);
    json_nlri_details(scratch, NULL, class, nlri);
    bind_json(insert, at, scratch);
}
