/* A growing string of bytes, and functions that load and store numbers in bytes. A zeroed buffer is
 * empty. Once a buffer has been written to, a NUL always follows its data, so it can hold text. A
 * buffer belongs to one thread at a time. */
#pragma once

#include "base/memory.h"

#include <stdbool.h>
#include <stdint.h>

struct buffer {
    uint8_t *data;
    size_t size;
    size_t capacity;
};

void buffer_free(struct buffer *buffer);
void buffer_add(struct buffer *buffer, const void *bytes, size_t size);
void buffer_add_text(struct buffer *buffer, const char *text);
/* The low `width` bytes of `number`, most significant first. */
void buffer_add_number(struct buffer *buffer, uint64_t number, size_t width);
void buffer_fill(struct buffer *buffer, uint8_t byte, size_t count);
PRINTF(2, 3) void buffer_format(struct buffer *buffer, const char *format, ...);
void buffer_truncate(struct buffer *buffer, size_t size);
/* Removes bytes from the front. */
void buffer_consume(struct buffer *buffer, size_t size);
const char *buffer_text(const struct buffer *buffer);
/* Hands the contents to the caller, who frees them, and leaves the buffer empty. */
char *buffer_take(struct buffer *buffer);

uint64_t load_be(const uint8_t *bytes, size_t width);
uint64_t load_le(const uint8_t *bytes, size_t width);
int64_t load_be_signed(const uint8_t *bytes, size_t width);
void store_be(uint8_t *bytes, uint64_t number, size_t width);
