#include <fcntl.h>
#include <signal.h>
#include <sqlite3.h>
#include <unistd.h>

#include "collector/cli/commands.h"
#include "support/log.h"
#include "support/memory.h"

/* Started without one of them, the process would write its logs into the first file it opens. */
static void reserve_standard_descriptors(void)
{
    for (int descriptor = 0; descriptor <= STDERR_FILENO; descriptor++)
        if (fcntl(descriptor, F_GETFD) < 0 && open("/dev/null", O_RDWR) < 0)
            _exit(1);
}

int main(int count, char **words)
{
    reserve_standard_descriptors();
    keep_large_blocks_mapped();
    /* SQLite would count its memory, under one lock for all threads. */
    sqlite3_config(SQLITE_CONFIG_MEMSTATUS, 0);
    /* A closed pipe and a file-size limit are errors for the writer to handle. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    int status = commands_run(words + (count > 0));
    log_flush();
    return status;
}
