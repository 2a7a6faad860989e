/* Finds the bytes that failed their parity check. The kernel puts FF 00 before each, and doubles
 * every good FF. It could also just leave them out, but a text or a list that has lost a byte may
 * still be a valid frame. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A mark may be split between two reads. Zero it to start. */
struct parity_marks {
    unsigned seen; /* of the current mark's bytes */
};

/* Removes the marks, and returns how many bytes are left. Says of each whether it is damaged. */
size_t parity_marks_remove(struct parity_marks *marks, uint8_t *bytes, size_t size, bool *damaged);
