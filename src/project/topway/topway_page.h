/* One page of a TOPWAY project, as its file has it. */
#pragma once

#include "base/buffer.h"
#include "project/core/layout.h"

enum element_kind {
    ELEMENT_KEY = 100,
    ELEMENT_TEXT = 101,
    ELEMENT_FIXED_TEXT = 102,
    ELEMENT_NUMBER = 103,
    ELEMENT_CLOCK = 104,
    ELEMENT_ANIMATION = 105,
    ELEMENT_FIXED_ICON = 106,
    ELEMENT_GRAPH = 109,
    ELEMENT_INDEXED_ICON = 121,
    ELEMENT_BIT_ICON = 125,
    ELEMENT_QR_CODE = 126,
    ELEMENT_GAUGE = 127,
    ELEMENT_ROUND_SLIDER = 129,
};

enum { NO_ADDRESS = -1, KEYBOARD_BUFFER = 0 };
enum { REPORTS_RELEASE = 1, REPORTS_PRESS = 2 };

/* Every kind of element has the same record, and the fields that a kind does not use may hold junk.
 * A function that runs when the page opens is kept in this struct too. It has only a call, an
 * operand in `text`, an address and limits. */
struct element {
    int id, kind;
    struct box box;
    uint32_t back, fore; /* 0xBBGGRR */
    bool transparent;
    int first, second; /* their meaning depends on the kind */
    char *call, *font, *align, *image, *text, *target, *format;
    int address; /* each of these may be NO_ADDRESS */
    int enabled_by, colored_by, run_by;
    int decimals;
    int low, high;
    int reports;
    int64_t min, max;
};

struct elements {
    struct element *all;
    size_t count;
};

struct page {
    size_t number;
    uint32_t color;
    char *background; /* a reference, or empty */
    struct elements elements, functions;
};

/* Fails if the file fits the format of neither the older nor the newer editor. The caller frees the
 * page in any case. */
bool page_read(const struct buffer *file, struct page *page);
void page_free(struct page *page);
/* The number in a reference such as "PG0003-Settings", if it starts with the prefix; or -1. */
int reference_number(const char *reference, const char *prefix);
