#pragma once

/* The way routes flow, seen from the router. */
enum direction { DIRECTION_IN, DIRECTION_OUT };
