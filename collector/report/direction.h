#pragma once

#include "sinks/event/event.h"

/* The way routes flow, seen from the router. */
enum direction { DIRECTION_IN, DIRECTION_OUT };

static inline const char *direction_name(enum direction direction)
{
    return direction == DIRECTION_IN ? "in" : "out";
}

static inline enum direction view_direction(enum view view)
{
    bool out = view == VIEW_OUT_PRE || view == VIEW_OUT_POST || view == VIEW_MIRRORED_OUT;
    return out ? DIRECTION_OUT : DIRECTION_IN;
}

static inline bool view_is_mirrored(enum view view)
{
    return view == VIEW_MIRRORED_IN || view == VIEW_MIRRORED_OUT;
}
