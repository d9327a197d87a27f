/* A file that was made without `auto_vacuum` shrinks only by a VACUUM, which needs twice its size
 * in free space. On a full disk that never comes. But SQLite never looks at what a free page holds,
 * so the file system may have those blocks back: they become holes, and the file keeps its length.
 *
 * The free list is a chain of "trunk" pages, each with the numbers of up to a thousand free pages.
 * It grows and shrinks at its head. https://sqlite.org/fileformat2.html has the layout of both the
 * list and the write-ahead log, which is where the newest version of a trunk may still be. */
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

struct pages {
    sqlite3_file *main, *log;
    int64_t size, log_frames;
    uint8_t *content; /* of the one last read */
};

static bool read_at(sqlite3_file *from, void *bytes, int64_t length, int64_t offset)
{
    return from->pMethods->xRead(from, bytes, (int)length, offset) == SQLITE_OK;
}

/* The cursor is empty if the page cannot be read. */
static struct cursor read_page(const struct pages *pages, uint32_t number)
{
    sqlite3_file *from = pages->main;
    int64_t offset = (number - 1) * pages->size;

    for (int64_t frame = pages->log_frames - 1; frame >= 0 && from == pages->main; frame--) {
        int64_t start = LOG_HEADER_BYTES + frame * (FRAME_HEADER_BYTES + pages->size);
        struct cursor header = cursor_of(pages->content, FRAME_HEADER_BYTES);

        if (!read_at(pages->log, pages->content, FRAME_HEADER_BYTES, start))
            return (struct cursor){0};
        if (cursor_u32(&header) == number) {
            from = pages->log;
            offset = start + FRAME_HEADER_BYTES;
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

static bool punch_free_list(struct holes *holes, const struct pages *pages, int64_t free_pages)
{
    struct cursor header = read_page(pages, 1);

    cursor_skip(&header, FREE_LIST_OFFSET);
    uint32_t next = cursor_u32(&header);
    /* SQLite's own count proves that this is the present version of the page. */
    if (cursor_u32(&header) != free_pages || header.failed)
        return false;
    for (int64_t left = free_pages; next && left > holes->pages;) {
        struct cursor trunk = read_page(pages, next);

        next = cursor_u32(&trunk);
        uint32_t count = cursor_u32(&trunk);
        if (trunk.failed || count >= left || !punch_listed(holes, &trunk, count, pages->size))
            return false;
        left -= count + 1;
    }
    holes->pages = free_pages;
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

static bool punch_while_locked(struct holes *holes, struct history_file *file, struct error *error)
{
    struct pages pages = {.log_frames = file->log_frames};
    int64_t free_pages = 0;

    if (!history_file_query(file, "PRAGMA page_size", NULL, &pages.size, error) ||
        !history_file_query(file, "PRAGMA freelist_count", NULL, &free_pages, error))
        return false;
    sqlite3_file_control(file->db, "main", SQLITE_FCNTL_FILE_POINTER, (void *)&pages.main);
    sqlite3_file_control(file->db, "main", SQLITE_FCNTL_JOURNAL_POINTER, (void *)&pages.log);
    pages.content = must_calloc(1, (size_t)pages.size);
    errno = 0;
    bool punched = open_descriptor(holes, file) && punch_free_list(holes, &pages, free_pages);
    if (!punched)
        error_set(error, "cannot give back the free pages of %s: %s", file->paths[PART_MAIN],
                  errno ? strerror(errno) : "their list cannot be read");
    free(pages.content);
    return punched;
}

/* The transaction writes nothing. It keeps others from taking a free page meanwhile. */
bool holes_punch(struct holes *holes, struct history_file *file, int64_t data_version,
                 struct error *error)
{
    int64_t version_now = 0;
    bool done = log_begin(file, error) &&
                history_file_query(file, "PRAGMA data_version", NULL, &version_now, error) &&
                (version_now != data_version || punch_while_locked(holes, file, error));

    log_roll_back(file);
    return done;
}

void holes_close(struct holes *holes)
{
    if (holes->descriptor >= 0)
        close(holes->descriptor);
    *holes = (struct holes){.descriptor = -1};
}
