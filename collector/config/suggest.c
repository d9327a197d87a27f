#include "collector/config/suggest.h"

#include <string.h>

enum { LONGEST_NAME = 63 };

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* Levenshtein's, a row at a time, and blind to case. */
static size_t edit_distance(const char *typed, const char *name)
{
    size_t row[LONGEST_NAME + 1], length = strnlen(name, LONGEST_NAME);

    for (size_t i = 0; i <= length; i++)
        row[i] = i;
    for (; *typed; typed++) {
        size_t diagonal = row[0]++;
        for (size_t i = 1; i <= length; i++) {
            size_t replaced = diagonal + (strncasecmp(typed, name + i - 1, 1) != 0);
            diagonal = row[i];
            row[i] = smaller(replaced, smaller(row[i], row[i - 1]) + 1);
        }
    }
    return row[length];
}

void suggestion_offer(struct suggestion *suggestion, const char *name)
{
    const char *typed = suggestion->typed;
    size_t distance = edit_distance(typed, name);
    size_t tolerance = strlen(typed) < 4 ? 1 : strlen(typed) < 9 ? 2 : 3;

    if (distance > tolerance && (strlen(typed) < 3 || !strcasestr(name, typed)))
        return;
    if (!suggestion->best || distance < suggestion->distance) {
        suggestion->best = name;
        suggestion->distance = distance;
    }
}
