#include "sinks/event/table_note.h"

void name_copy(char name[ROUTER_NAME_SIZE], const char *text)
{
    size_t length = text ? strnlen(text, ROUTER_NAME_SIZE - 1) : 0;

    while (length && (text[length] & 0xc0) == 0x80)
        length--;
    if (length)
        memcpy(name, text, length);
    name[length] = '\0';
}

void table_note_put(const struct table_note *note, struct buffer *out)
{
    buffer_put_u8(out, note->what);
    buffer_put_u16(out, note->family.afi);
    buffer_put_u8(out, note->family.safi);
    buffer_put_u8(out, note->view);
    buffer_put_u64(out, note->value);
    buffer_put_u8(out, (uint8_t)strlen(note->vrf));
    buffer_put_text(out, note->vrf);
    buffer_put_u8(out, (uint8_t)strlen(note->description));
    buffer_put_text(out, note->description);
}

bool table_note_read(struct cursor bytes, struct table_note *note)
{
    *note = (struct table_note){.what = cursor_u8(&bytes)};
    note->family.afi = cursor_u16(&bytes);
    note->family.safi = cursor_u8(&bytes);
    note->view = cursor_u8(&bytes);
    note->value = cursor_u64(&bytes);
    cursor_copy(&bytes, note->vrf, cursor_u8(&bytes));
    cursor_copy(&bytes, note->description, cursor_u8(&bytes));
    return !bytes.failed && note->what < TABLE_HAPPENING_COUNT && note->view < VIEW_COUNT;
}
