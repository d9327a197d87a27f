/* Allocation that cannot fail: out of memory, the process says so and exits with status 1.
 * Everything stored is transactional, so that is a crash like any other. Free with free(). */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

__attribute__((returns_nonnull)) void *must_calloc(size_t count, size_t size);
__attribute__((returns_nonnull)) void *must_realloc(void *old, size_t count, size_t size);
__attribute__((returns_nonnull)) void *must_copy(const void *data, size_t size);
__attribute__((returns_nonnull)) char *must_strdup(const char *text);
__attribute__((returns_nonnull, format(printf, 1, 2))) char *must_format(const char *format, ...);

/* Asks for the cache line, and does not wait. The empty statement keeps gcc from concluding that a
 * function which only prefetches does nothing, and dropping the calls. */
static inline void fetch_ahead(const void *address)
{
    __builtin_prefetch(address);
    __asm__ volatile("");
}

/* Call it first. Left alone, glibc takes to growing large blocks by copying once one has been
 * freed, and a router's second connection would cost more memory than its first. */
void keep_large_blocks_mapped(void);
/* Or each thread's heap would keep what its largest burst took. */
void return_free_memory(void);

/* Zeroed pages that take memory only once touched, and give it back at unmap(). They are aligned to
 * `size`, a power of two. */
__attribute__((returns_nonnull)) void *must_map(size_t size);
/* They spare page faults and TLB misses. Say no too, since some kernels give them unasked. */
void advise_huge_pages(void *pages, size_t size, bool wanted);
/* They read as zeros afterwards, and take no memory until they are touched again. */
void return_pages(void *pages, size_t size);
void unmap(void *pages, size_t size);
