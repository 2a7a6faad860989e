/* Allocation that cannot fail. Every size in this program is bounded, so running out of memory is
 * the machine's fault: the process ends and its supervisor starts it again. Any thread. */
#pragma once

#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define PRINTF(format_index, first_index) __attribute__((format(printf, format_index, first_index)))

/* Ends the process. Call it when a library reports that it has run out of memory. */
_Noreturn void out_of_memory(void);
__attribute__((returns_nonnull)) void *xmalloc(size_t size);
/* Zeroed. */
__attribute__((returns_nonnull)) void *xalloc(size_t size);
__attribute__((returns_nonnull)) void *xrealloc(void *block, size_t size);
/* Makes room for one more element in an array of `count` that only this function has grown. */
__attribute__((returns_nonnull)) void *xgrow(void *array, size_t count, size_t element_size);
/* The copy is followed by a NUL. */
__attribute__((returns_nonnull)) void *xmemdup(const void *bytes, size_t size);
__attribute__((returns_nonnull)) char *xstrdup(const char *text);
__attribute__((returns_nonnull)) PRINTF(1, 2) char *xformat(const char *format, ...);
