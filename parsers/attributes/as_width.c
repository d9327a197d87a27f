#include "parsers/attributes/as_width.h"

static uint8_t other_width(uint8_t width)
{
    return width == 4 ? 2 : 4;
}

/* A misreading tends to find AS 0 or an empty segment, which no sound path has. */
static int fit(struct cursor path, uint8_t width)
{
    return as_path_valid(path, width) + as_path_sound(path, width);
}

uint8_t as_width_choose(struct cursor path, uint8_t stated, uint8_t negotiated,
                        struct as_width_memory *memory)
{
    uint8_t shown = memory->stated == stated ? memory->shown : 0;

    if (!path.length)
        return stated;
    if (shown && as_path_valid(path, shown))
        return shown;

    uint8_t presumed = negotiated == 2 ? 2 : stated;
    int presumed_fit = fit(path, presumed), other_fit = fit(path, other_width(presumed));
    if (presumed_fit == other_fit)
        return presumed_fit ? presumed : stated;

    uint8_t width = presumed_fit > other_fit ? presumed : other_width(presumed);
    if (as_path_sound(path, width))
        *memory = (struct as_width_memory){width, stated};
    return width;
}
