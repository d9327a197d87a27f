#include "parsers/bgp/open.h"

enum { PARAMETER_CAPABILITIES = 2, PARAMETER_EXTENDED_LENGTH = 255 };

struct capability_walk capabilities_of(const struct bgp_open *open)
{
    return (struct capability_walk){.parameters = open->parameters,
                                    .extended_parameters = open->extended_parameters};
}

bool capability_next(struct capability_walk *walk, struct capability *capability)
{
    while (!walk->capabilities.length) {
        if (!walk->parameters.length || walk->capabilities.failed)
            return false;
        uint8_t type = cursor_u8(&walk->parameters);
        struct cursor value = walk->extended_parameters ? cursor_sized16(&walk->parameters)
                                                        : cursor_sized8(&walk->parameters);
        if (type == PARAMETER_CAPABILITIES)
            walk->capabilities = value;
    }
    capability->code = cursor_u8(&walk->capabilities);
    capability->value = cursor_sized8(&walk->capabilities);
    return !walk->capabilities.failed;
}

/* RFC 9072, 2 */
static void read_parameters(struct cursor *body, struct bgp_open *open)
{
    size_t length = cursor_u8(body);
    struct cursor ahead = *body;

    if (length && cursor_u8(&ahead) == PARAMETER_EXTENDED_LENGTH) {
        open->extended_parameters = true;
        length = cursor_u16(&ahead);
        *body = ahead;
    }
    open->parameters = cursor_take(body, length);
}

const char *bgp_open_read(struct cursor body, struct bgp_open *open)
{
    struct capability capability;

    *open = (struct bgp_open){.version = cursor_u8(&body)};
    open->asn = cursor_u16(&body);
    open->hold_time = cursor_u16(&body);
    open->bgp_id = cursor_u32(&body);
    read_parameters(&body, open);
    if (body.failed)
        return "it is cut short";

    struct capability_walk walk = capabilities_of(open);
    while (capability_next(&walk, &capability))
        if (capability.code == CAPABILITY_AS4 && capability.value.length == 4)
            open->asn = cursor_u32(&capability.value);
    if (walk.parameters.failed || walk.capabilities.failed)
        return "a parameter or capability overruns its list";
    return NULL;
}

void bgp_open_describe(const struct bgp_open *open, struct fields *fields)
{
    struct capability_walk walk = capabilities_of(open);
    struct capability capability;

    fields->number(fields, "version", open->version);
    fields->number(fields, "asn", open->asn);
    fields->number(fields, "hold_time", open->hold_time);
    fields_ipv4(fields, "bgp_id", open->bgp_id);
    fields->open_list(fields, "capabilities");
    while (capability_next(&walk, &capability)) {
        fields->open(fields, NULL);
        capability_describe(&capability, fields);
        fields->close(fields);
    }
    fields->close_list(fields);
}

/* RFC 7911, 4 */
bool add_path_next(struct cursor *value, struct family *family, uint8_t *mode)
{
    while (value->length) {
        family->afi = cursor_u16(value);
        family->safi = cursor_u8(value);
        *mode = cursor_u8(value);
        if (*mode >= 1 && *mode <= (ADD_PATH_RECEIVE | ADD_PATH_SEND))
            return true;
    }
    return false;
}
