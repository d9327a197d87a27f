#include "collector/replay/progress.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "support/clock.h"
#include "support/text.h"

#define FIRST_AFTER_US (500 * MILLISECOND)
#define PERIOD_US (100 * MILLISECOND)
#define WIPE_LINE "\033[K"

enum { BAR_WIDTH = 24, NAME_SIZE = 36 };

struct progress progress_begin(const char *name)
{
    const char *slash = strrchr(name, '/');

    return (struct progress){.name = slash ? slash + 1 : name,
                             .next_us =
                                 isatty(STDERR_FILENO) ? monotonic_us() + FIRST_AFTER_US : NEVER};
}

/* The cursor goes back to the line's start, so that a log line overwrites the bar. */
void progress_show(struct progress *progress, uint64_t position, uint64_t size)
{
    char name[NAME_SIZE], bar[BAR_WIDTH + 1] = "";

    if (progress->next_us == NEVER || monotonic_us() < progress->next_us)
        return;
    progress->next_us = monotonic_us() + PERIOD_US;
    progress->shown = true;
    text_printable(progress->name, name, sizeof name);
    if (!size || position > size) {
        fprintf(stderr, WIPE_LINE "%s %.1f MB\r", name, (double)position / 1e6);
        return;
    }
    memset(bar, '#', position * BAR_WIDTH / size);
    fprintf(stderr, WIPE_LINE "%s [%-*s] %3d%% of %.1f MB\r", name, BAR_WIDTH, bar,
            (int)(position * 100 / size), (double)size / 1e6);
}

void progress_hide(struct progress *progress)
{
    if (progress->shown)
        fputs(WIPE_LINE, stderr);
    progress->shown = false;
}
