/* `ribtide demo`: other presets for `serve`, and a data directory that goes away. */
#include <errno.h>
#include <ftw.h>
#include <inttypes.h>
#include <stdlib.h>

#include "collector/cli/serve.h"
#include "collector/config/value.h"
#include "collector/demo/demo.h"
#include "support/log.h"
#include "support/memory.h"

enum { OPEN_DIRECTORIES = 8 };

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status, (void)kind, (void)place;
    return remove(path);
}

/* Frees `assignment`. */
static void add_preset(struct text_list *presets, char *assignment)
{
    text_list_add(presets, assignment);
    free(assignment);
}

static int serve_demo(struct config_request request, const char *data_dir)
{
    struct text_list presets = {0};

    add_preset(&presets, must_format("collector.data_dir=%s", data_dir));
    add_preset(&presets, must_format("refresh.stall_after=%" PRId64 "us", DEMO_STALL_AFTER));
    add_preset(&presets, must_format("refresh.overdue_after=%" PRId64 "us", DEMO_OVERDUE_AFTER));
    request.presets = &presets;

    int status = serve(&request, true);
    text_list_clear(&presets);
    return status;
}

int run_demo(struct arguments *arguments)
{
    const char *parent = getenv("TMPDIR");
    char *directory = must_format("%s/ribtide-demo-XXXXXX", parent && *parent ? parent : "/tmp");
    int status = EXIT_FAILURE;

    if (mkdtemp(directory)) {
        status = serve_demo(arguments->request, directory);
        if (nftw(directory, remove_entry, OPEN_DIRECTORIES, FTW_DEPTH | FTW_PHYS) != 0)
            log_warning("cannot remove %s: %s", directory, strerror(errno));
    } else {
        log_error("cannot make %s: %s", directory, strerror(errno));
    }
    free(directory);
    return status;
}
