#include "support/memory.h"

#include <malloc.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "support/log.h"

enum { LARGE_BLOCK_BYTES = 2 << 20, SPARE_BYTES_PER_HEAP = 1 << 20 };

static void *checked(void *memory)
{
    if (!memory) {
        log_error("out of memory; stopping. Stored events are intact");
        _exit(1);
    }
    return memory;
}

void *must_calloc(size_t count, size_t size)
{
    return checked(calloc(count ? count : 1, size ? size : 1));
}

void *must_realloc(void *old, size_t count, size_t size)
{
    return checked(reallocarray(old, count ? count : 1, size ? size : 1));
}

void *must_copy(const void *data, size_t size)
{
    void *copy = must_realloc(NULL, size, 1);
    return size ? memcpy(copy, data, size) : copy;
}

char *must_strdup(const char *text)
{
    return checked(strdup(text));
}

char *must_format(const char *format, ...)
{
    va_list arguments;
    char *text;

    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    return checked(length < 0 ? NULL : text);
}

void keep_large_blocks_mapped(void)
{
    mallopt(M_MMAP_THRESHOLD, LARGE_BLOCK_BYTES);
    mallopt(M_TRIM_THRESHOLD, SPARE_BYTES_PER_HEAP);
}

void return_free_memory(void)
{
    malloc_trim(0);
}

void *must_map(size_t size)
{
    char *wide = mmap(NULL, 2 * size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    checked(wide == MAP_FAILED ? NULL : wide);
    size_t before = size - (uintptr_t)wide % size; /* the upper part, next to the last mapping */
    munmap(wide, before);
    if (before < size)
        munmap(wide + before + size, size - before);
    return wide + before;
}

void advise_huge_pages(void *pages, size_t size, bool wanted)
{
    madvise(pages, size, wanted ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
}

void return_pages(void *pages, size_t size)
{
    madvise(pages, size, MADV_DONTNEED);
}

void unmap(void *pages, size_t size)
{
    munmap(pages, size);
}
