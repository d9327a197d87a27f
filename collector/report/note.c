#include "collector/report/note.h"

enum { NOTE_TAPPED = 1, NOTE_TABLE = 2, NOTE_WHOLE = 4, NOTE_MARKED_ON_CONNECT = 8 };

void note_put(const struct note *note, struct buffer *out)
{
    buffer_put_u8(out, (note->tapped ? NOTE_TAPPED : 0) | (note->has_table ? NOTE_TABLE : 0) |
                           (note->whole ? NOTE_WHOLE : 0) |
                           (note->marked_on_connect ? NOTE_MARKED_ON_CONNECT : 0));
    buffer_put_u64(out, note->peer_number);
    buffer_put_u32(out, note->bgp_id);
    buffer_put_u8(out, note->peer_type);
    if (!note->has_table)
        return;
    buffer_put_u16(out, note->family.afi);
    buffer_put_u8(out, note->family.safi);
    buffer_put_u8(out, note->view);
}

struct note note_read(struct cursor *bytes)
{
    uint8_t flags = cursor_u8(bytes);
    struct note note = {.tapped = flags & NOTE_TAPPED,
                        .has_table = flags & NOTE_TABLE,
                        .whole = flags & NOTE_WHOLE,
                        .marked_on_connect = flags & NOTE_MARKED_ON_CONNECT};

    note.peer_number = cursor_u64(bytes);
    note.bgp_id = cursor_u32(bytes);
    note.peer_type = cursor_u8(bytes);
    if (!note.has_table)
        return note;
    note.family.afi = cursor_u16(bytes);
    note.family.safi = cursor_u8(bytes);
    note.view = cursor_u8(bytes);
    return note;
}

void report_note(struct event_source source, const struct note *note)
{
    struct emitter *emitter = &source.reporter->emitter;
    struct buffer bytes = {0};

    if (!emitter_is_wanted(emitter, EVENT_NOTE))
        return;
    note_put(note, &bytes);
    emitter_private(emitter, EVENT_NOTE, &source.peer->fields, cursor_of(bytes.data, bytes.length));
    buffer_free(&bytes);
}
