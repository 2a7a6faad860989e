#include "base/memory.h"

#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <unistd.h>

void out_of_memory(void)
{
    fputs("hmtgw: out of memory; raise the limit that it runs under, or give it less to do\n",
          stderr);
    _exit(EXIT_FAILURE); /* not exit(), whose clean-up is unsafe while other threads run */
}

static void *checked(void *block)
{
    if (!block)
        out_of_memory();
    return block;
}

void *xmalloc(size_t size)
{
    return checked(malloc(MAX(size, 1)));
}

void *xalloc(size_t size)
{
    return checked(calloc(1, MAX(size, 1)));
}

void *xrealloc(void *block, size_t size)
{
    return checked(realloc(block, MAX(size, 1)));
}

void *xgrow(void *array, size_t count, size_t element_size)
{
    /* The array is full when its count is 0 or a power of two, so no capacity need be stored. */
    bool is_full = (count & (count - 1)) == 0;
    if (!is_full)
        return array;
    return xrealloc(array, MAX(count * 2, 1) * element_size);
}

void *xmemdup(const void *bytes, size_t size)
{
    char *copy = xrealloc(NULL, size + 1);
    if (size)
        memcpy(copy, bytes, size);
    copy[size] = '\0';
    return copy;
}

char *xstrdup(const char *text)
{
    return xmemdup(text, strlen(text));
}

char *xformat(const char *format, ...)
{
    va_list arguments;
    char *text;
    va_start(arguments, format);
    int size = vasprintf(&text, format, arguments);
    va_end(arguments);
    return checked(size < 0 ? NULL : text);
}
