/* Binary search for a position. bsearch() finds only exact matches, and only in a plain array. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Whether the list's item with this index comes before the key. */
typedef bool is_before_key(const void *list, size_t index, const void *key);

/* The index of the first item of a sorted list that does not come before the key, or `count` if all
 * do. It is inline so that the compiler can inline the comparison too. */
static inline size_t lower_bound(const void *list, size_t count, const void *key,
                                 is_before_key *is_before)
{
    size_t low = 0;
    for (size_t high = count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (is_before(list, middle, key))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}
