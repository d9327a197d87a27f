/* A file that was made without `auto_vacuum` shrinks only by a VACUUM, which needs twice its size
 * in free space. On a full disk that never comes. But SQLite never looks at what a free page holds,
 * so the file system may have those blocks back: they become holes, and the file keeps its length.
 *
 * The free list is a chain of "trunk" pages, each with the numbers of up to a thousand free pages.
 * It grows and shrinks at its head, and the newest version of a trunk may still be in the log.
 * https://sqlite.org/fileformat2.html and walformat.html have the layouts. */
#include "sinks/sqlite/holes.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "parsers/cursor.h"
#include "sinks/sqlite/log_locks.h"
#include "support/memory.h"

enum { FREE_LIST_OFFSET = 32, LOG_HEADER_BYTES = 32, FRAME_HEADER_BYTES = 24 };
/* The log's index begins with 32-bit words in the machine's own order. */
enum { INDEX_REGION_BYTES = 32768, COMMITTED_FRAMES_WORD = 4, COPIED_FRAMES_WORD = 24 };

struct pages {
    sqlite3_file *main, *log;
    int64_t size, free_count;
    uint32_t first_frame, end_frame; /* committed to the log, and not yet copied */
    uint8_t *content;                /* of the page last read */
};

static bool read_at(sqlite3_file *from, void *bytes, int64_t length, int64_t offset)
{
    return from->pMethods->xRead(from, bytes, (int)length, offset) == SQLITE_OK;
}

static int64_t frame_offset(const struct pages *pages, uint32_t frame)
{
    return LOG_HEADER_BYTES + frame * (FRAME_HEADER_BYTES + pages->size);
}

/* Pages count from 1, so 0 says that the frame cannot be read. */
static uint32_t page_in_frame(const struct pages *pages, uint32_t frame)
{
    uint8_t number[4] = {0};
    struct cursor header = cursor_of(number, sizeof number);

    return read_at(pages->log, number, sizeof number, frame_offset(pages, frame))
               ? cursor_u32(&header)
               : 0;
}

/* The cursor is empty if the page cannot be read. */
static struct cursor read_page(const struct pages *pages, uint32_t number)
{
    sqlite3_file *from = pages->main;
    int64_t offset = (number - 1) * pages->size;

    for (uint32_t frame = pages->end_frame; from == pages->main && frame-- > pages->first_frame;) {
        uint32_t found = page_in_frame(pages, frame);

        if (!found)
            return (struct cursor){0};
        if (found == number) {
            from = pages->log;
            offset = frame_offset(pages, frame) + FRAME_HEADER_BYTES;
        }
    }
    return cursor_of(pages->content,
                     read_at(from, pages->content, pages->size, offset) ? (size_t)pages->size : 0);
}

static bool punch(struct holes *holes, int64_t offset, int64_t length)
{
    if (!length || fallocate(holes->descriptor, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, offset,
                             length) == 0)
        return true;
    holes->unsupported = errno == EOPNOTSUPP;
    return false;
}

/* Pages that follow each other go in one call. */
static bool punch_listed(struct holes *holes, struct cursor *trunk, uint32_t count,
                         int64_t page_size)
{
    int64_t start = 0, length = 0;

    while (count--) {
        int64_t offset = ((int64_t)cursor_u32(trunk) - 1) * page_size;

        if (trunk->failed || offset <= 0)
            return false;
        if (offset != start + length) {
            if (!punch(holes, start, length))
                return false;
            start = offset;
            length = 0;
        }
        length += page_size;
    }
    return punch(holes, start, length);
}

static bool punch_free_list(struct holes *holes, const struct pages *pages)
{
    struct cursor header = read_page(pages, 1);

    cursor_skip(&header, FREE_LIST_OFFSET);
    uint32_t next = cursor_u32(&header);
    /* SQLite's own count proves that this is the present version of the page. */
    if (cursor_u32(&header) != pages->free_count || header.failed)
        return false;
    for (int64_t left = pages->free_count; next && left > holes->pages;) {
        struct cursor trunk = read_page(pages, next);

        next = cursor_u32(&trunk);
        uint32_t count = cursor_u32(&trunk);
        if (trunk.failed || count >= left || !punch_listed(holes, &trunk, count, pages->size))
            return false;
        left -= count + 1;
    }
    holes->pages = pages->free_count;
    return true;
}

static bool punch_outdated(struct holes *holes, const struct pages *pages)
{
    for (uint32_t frame = pages->first_frame; frame < pages->end_frame; frame++) {
        uint32_t number = page_in_frame(pages, frame);

        /* SQLite reads the first page of the file itself before it looks for a log. */
        if (!number || (number > 1 && !punch(holes, (number - 1) * pages->size, pages->size)))
            return false;
    }
    return true;
}

/* Closing any descriptor of a file drops all of the process's locks on it, SQLite's too. So this
 * one stays open for as long as that file is the history. */
static bool open_descriptor(struct holes *holes, const struct history_file *file)
{
    struct stat status;

    if (holes->inode != file->inodes[PART_MAIN]) {
        holes_close(holes);
        holes->descriptor = open(file->paths[PART_MAIN], O_WRONLY | O_CLOEXEC);
        holes->inode = fstat(holes->descriptor, &status) == 0 ? status.st_ino : 0;
    }
    return holes->inode == file->inodes[PART_MAIN];
}

/* What makes a page dead must be on disk before the page goes, whoever has committed it. */
static bool find_frames(const struct history_file *file, struct pages *pages)
{
    volatile void *region = NULL;

    sqlite3_file_control(file->db, "main", SQLITE_FCNTL_FILE_POINTER, (void *)&pages->main);
    if (!file->has_log)
        return true;
    sqlite3_file_control(file->db, "main", SQLITE_FCNTL_JOURNAL_POINTER, (void *)&pages->log);
    if (pages->main->pMethods->xShmMap(pages->main, 0, INDEX_REGION_BYTES, false, &region) !=
            SQLITE_OK ||
        !region)
        return false;
    pages->first_frame = ((volatile uint32_t *)region)[COPIED_FRAMES_WORD];
    pages->end_frame = ((volatile uint32_t *)region)[COMMITTED_FRAMES_WORD];
    return pages->log->pMethods->xSync(pages->log, SQLITE_SYNC_NORMAL) == SQLITE_OK;
}

typedef bool puncher(struct holes *holes, const struct pages *pages);

/* The transaction writes nothing. It keeps others from committing and from copying the log. */
static bool punch_under_lock(struct holes *holes, struct history_file *file, puncher *punch_pages,
                             struct error *error)
{
    struct pages pages = {0};
    bool done = log_begin(file, error) &&
                history_file_query(file, "PRAGMA page_size", NULL, &pages.size, error) &&
                history_file_query(file, "PRAGMA freelist_count", NULL, &pages.free_count, error);

    if (done) {
        pages.content = must_calloc(1, (size_t)pages.size);
        errno = 0;
        done =
            find_frames(file, &pages) && open_descriptor(holes, file) && punch_pages(holes, &pages);
        if (!done) {
            file->failure = SQLITE_IOERR;
            error_set(error, "cannot give back the free pages of %s: %s", file->paths[PART_MAIN],
                      errno ? strerror(errno) : "they cannot be found");
        }
        free(pages.content);
    }
    log_roll_back(file);
    return done;
}

bool holes_punch_free(struct holes *holes, struct history_file *file, struct error *error)
{
    return punch_under_lock(holes, file, punch_free_list, error);
}

bool holes_punch_outdated(struct holes *holes, struct history_file *file, struct error *error)
{
    return punch_under_lock(holes, file, punch_outdated, error);
}

void holes_close(struct holes *holes)
{
    if (holes->descriptor >= 0)
        close(holes->descriptor);
    *holes = (struct holes){.descriptor = -1};
}
