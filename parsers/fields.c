#include "parsers/fields.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"
// NOLINTBEGIN(misc-unused-parameters): ignoring them is the job
// clang-format off
static void no_number(struct fields *fields, const char *name, uint64_t value) {}
static void no_real(struct fields *fields, const char *name, double value) {}
static void no_flag(struct fields *fields, const char *name, bool value) {}
static void no_word(struct fields *fields, const char *name, const char *text) {}
static void no_bytes(struct fields *fields, const char *name, struct cursor value) {}
static void no_address(struct fields *fields, const char *name, const struct address *value) {}
static void no_prefix(struct fields *fields, const char *name, const struct prefix *value) {}
static void no_open(struct fields *fields, const char *name) {}
static void no_close(struct fields *fields) {}
// clang-format on
// NOLINTEND(misc-unused-parameters)

struct fields fields_ignored(void)
{
    return (struct fields){no_number,  no_real,   no_flag, no_word,  no_bytes, no_bytes,
                           no_address, no_prefix, no_open, no_close, no_open,  no_close};
}

void fields_ipv4(struct fields *fields, const char *name, uint32_t ipv4)
{
    struct address address = address_from_u32(ipv4);
    fields->address(fields, name, &address);
}

const char *name_in(const char *const *names, size_t count, size_t number)
{
    return number < count ? names[number] : NULL;
}
