#include "link/parity_marks.h"

size_t parity_marks_remove(struct parity_marks *marks, uint8_t *bytes, size_t size, bool *damaged)
{
    static const uint8_t mark[] = {0xFF, 0x00};
    size_t kept = 0;
    for (size_t i = 0; i < size; i++) {
        if (marks->seen < sizeof mark && bytes[i] == mark[marks->seen]) {
            marks->seen++;
            continue;
        }
        damaged[kept] = marks->seen == sizeof mark;
        bytes[kept++] = bytes[i];
        marks->seen = 0;
    }
    return kept;
}
