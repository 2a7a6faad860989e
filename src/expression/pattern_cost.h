/* Lua matches a pattern by backtracking, and nothing can interrupt it. A pattern such as
 * "(.-)(.-)(.-)x" would hold up a thread for hours on a payload of 10 KB. This walks the same path
 * as Lua's matcher, but only counts the steps, and gives up at a limit. Any thread. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct pattern_search {
    const char *text, *pattern;
    size_t text_size, pattern_size;
    size_t start;    /* in the text */
    bool finds_all;  /* it goes on after a match, as gmatch and gsub do */
    bool may_anchor; /* a leading ^ is an anchor, as it is for all but gmatch */
};

/* The steps that the search takes, or more than `limit` if it is given up. A malformed pattern
 * counts up to its fault, where Lua will raise its own error. */
size_t pattern_cost(const struct pattern_search *search, size_t limit);
