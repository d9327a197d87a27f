#include "collector/metrics/process.h"

#include <dirent.h>
#include <sys/resource.h>
#include <uv.h>

#include "collector/metrics/exposition.h"
#include "support/clock.h"

static int64_t started_us;

__attribute__((constructor)) static void note_start(void)
{
    started_us = clock_now().wall_us;
}

static double seconds_of(struct timeval time)
{
    return (double)time.tv_sec + (double)time.tv_usec / SECOND;
}

static void write_descriptors(struct buffer *out)
{
    DIR *directory = opendir("/proc/self/fd");
    struct rlimit limit;
    int count = -1; /* the directory's own */

    if (directory) {
        for (const struct dirent *entry; (entry = readdir(directory));)
            count += entry->d_name[0] != '.';
        closedir(directory);
        metric_single(out, "process_open_fds", "Open file descriptors.", count);
    }
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0)
        metric_single(out, "process_max_fds", "The limit on open file descriptors.",
                      (double)limit.rlim_cur);
}

void process_metrics_write(struct buffer *out)
{
    struct rusage usage;
    size_t resident = 0;

    metric_begin(out, "build_info", "1, with the version as a label.");
    metric_labelled(out, "build_info", "version", RIBTIDE_VERSION, 1);
    metric_single(out, "process_start_time_seconds", "When the process started, since 1970.",
                  (double)started_us / SECOND);
    if (getrusage(RUSAGE_SELF, &usage) == 0)
        metric_single(out, "process_cpu_seconds_total", "Processor time, user and system.",
                      seconds_of(usage.ru_utime) + seconds_of(usage.ru_stime));
    if (uv_resident_set_memory(&resident) == 0)
        metric_single(out, "process_resident_memory_bytes", "Resident memory.", (double)resident);
    write_descriptors(out);
}
