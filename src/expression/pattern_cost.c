#include "expression/pattern_cost.h"

#include <ctype.h>
#include <string.h>

/* Lua's own limits. */
enum { CAPTURE_LIMIT = 32, DEPTH_LIMIT = 200 };

struct capture {
    const char *start;
    const char *end; /* NULL while it is open */
    bool is_position;
};

struct walk {
    const char *text, *text_end, *pattern_end;
    size_t steps, limit;
    bool is_over; /* by the limit, or by a fault in the pattern */
    int depth;
    struct capture captures[CAPTURE_LIMIT];
    int capture_count;
};

static const char *give_up(struct walk *walk)
{
    walk->is_over = true;
    return NULL;
}

static bool take_steps(struct walk *walk, size_t count)
{
    walk->steps += count;
    walk->is_over |= walk->steps > walk->limit;
    return !walk->is_over;
}

/* `letter` is what follows a %. A capital stands for the opposite. */
static bool is_in_class(unsigned char character, unsigned char letter)
{
    static const char letters[] = "acdglpsuwx";
    static int (*const tests[])(int) = {isalpha, iscntrl, isdigit, isgraph, islower,
                                        ispunct, isspace, isupper, isalnum, isxdigit};
    const char *found = letter ? strchr(letters, tolower(letter)) : NULL;
    if (!found && tolower(letter) != 'z')
        return character == letter;
    bool is_member = found ? tests[found - letters](character) != 0 : character == 0;
    return isupper(letter) ? !is_member : is_member;
}

/* `set` is at its '[', and `end` behind its ']'. */
static bool is_in_set(unsigned char character, const char *set, const char *end)
{
    const unsigned char *at = (const unsigned char *)set + 1;
    const unsigned char *last = (const unsigned char *)end - 1;
    bool is_negated = *at == '^';
    bool found = false;
    for (at += is_negated; at < last && !found; at++) {
        if (*at == '%') {
            found = is_in_class(character, *++at);
        } else if (at[1] == '-' && at + 2 < last) {
            found = at[0] <= character && character <= at[2];
            at += 2;
        } else {
            found = *at == character;
        }
    }
    return found != is_negated;
}

/* The end of an item that stands for one character, or NULL if it is malformed. */
static const char *end_of_item(struct walk *walk, const char *item)
{
    const char *at = item + 1;
    if (*item == '%')
        return at < walk->pattern_end ? at + 1 : give_up(walk);
    if (*item != '[')
        return at;
    at += *at == '^';
    /* The first member may be a ']'. */
    for (bool is_first = true; at < walk->pattern_end; is_first = false) {
        if (*at == ']' && !is_first)
            return take_steps(walk, (size_t)(at - item)) ? at + 1 : NULL;
        at += *at == '%' && at + 1 < walk->pattern_end ? 2 : 1;
    }
    return give_up(walk);
}

static bool item_matches(struct walk *walk, const char *text, const char *item, const char *end)
{
    if (!take_steps(walk, 1 + (size_t)(end - item) / 8) || text >= walk->text_end)
        return false;
    if (*item == '%')
        return is_in_class((unsigned char)*text, (unsigned char)item[1]);
    if (*item == '[')
        return is_in_set((unsigned char)*text, item, end);
    return *item == '.' || *item == *text;
}

/* These three take an item that starts with %, and return where the text goes on, or NULL. */

static const char *pass_balanced(struct walk *walk, const char *text, const char *item)
{
    if (item + 3 >= walk->pattern_end)
        return give_up(walk);
    if (text >= walk->text_end || *text != item[2])
        return NULL;
    for (size_t open = 1; ++text < walk->text_end && take_steps(walk, 1);) {
        if (*text == item[3] && --open == 0)
            return text + 1;
        open += *text != item[3] && *text == item[2];
    }
    return NULL;
}

static const char *pass_frontier(struct walk *walk, const char *text, const char *set,
                                 const char *end)
{
    unsigned char before = text > walk->text ? (unsigned char)text[-1] : 0;
    unsigned char here = text < walk->text_end ? (unsigned char)*text : 0;
    return !is_in_set(before, set, end) && is_in_set(here, set, end) ? text : NULL;
}

static const char *pass_repeat(struct walk *walk, const char *text, int index)
{
    if (index < 0 || index >= walk->capture_count || !walk->captures[index].end)
        return give_up(walk);
    const struct capture *capture = &walk->captures[index];
    size_t size = (size_t)(capture->end - capture->start);
    bool fits = take_steps(walk, size / 8) && size <= (size_t)(walk->text_end - text);
    return fits && !capture->is_position && !memcmp(capture->start, text, size) ? text + size
                                                                                : NULL;
}

/* Returns the end of the match in the text, or NULL. */
static const char *match(struct walk *walk, const char *text, const char *pattern);

static const char *open_capture(struct walk *walk, const char *text, const char *pattern)
{
    bool is_position = pattern[1] == ')';
    if (walk->capture_count == CAPTURE_LIMIT)
        return give_up(walk);
    walk->captures[walk->capture_count++] =
        (struct capture){text, is_position ? text : NULL, is_position};
    const char *end = match(walk, text, pattern + 1 + is_position);
    walk->capture_count -= !end;
    return end;
}

static const char *close_capture(struct walk *walk, const char *text, const char *pattern)
{
    int index = walk->capture_count - 1;
    while (index >= 0 && walk->captures[index].end)
        index--;
    if (index < 0)
        return give_up(walk);
    walk->captures[index].end = text;
    const char *end = match(walk, text, pattern + 1);
    if (!end)
        walk->captures[index].end = NULL;
    return end;
}

/* For an item that has matched once, and whose `mark` is *, + or -. */
static const char *match_repeated(struct walk *walk, const char *text, const char *item,
                                  const char *mark)
{
    const char *end = NULL;
    if (*mark == '-') {
        while (!(end = match(walk, text, mark + 1)) && item_matches(walk, text, item, mark))
            text++;
        return end;
    }
    size_t count = 1;
    while (item_matches(walk, text + count, item, mark))
        count++;
    for (size_t tries = count + (*mark == '*'); tries && !end && !walk->is_over; tries--)
        end = match(walk, text + count--, mark + 1);
    return end;
}

/* Passes %b, %f or %1 to %9, and moves `*pattern` behind it. */
static const char *pass_special(struct walk *walk, const char *text, const char **pattern)
{
    const char *item = *pattern;
    if (item[1] == 'f') {
        *pattern = item[2] == '[' ? end_of_item(walk, item + 2) : give_up(walk);
        return *pattern ? pass_frontier(walk, text, item + 2, *pattern) : NULL;
    }
    text =
        item[1] == 'b' ? pass_balanced(walk, text, item) : pass_repeat(walk, text, item[1] - '1');
    if (text)
        *pattern += item[1] == 'b' ? 4 : 2;
    return text;
}

static const char *match_items(struct walk *walk, const char *text, const char *pattern)
{
    while (text && take_steps(walk, 1) && pattern < walk->pattern_end) {
        if (*pattern == '(' || *pattern == ')')
            return (*pattern == '(' ? open_capture : close_capture)(walk, text, pattern);
        if (*pattern == '$' && pattern + 1 == walk->pattern_end)
            return text == walk->text_end ? text : NULL;
        if (*pattern == '%' && pattern[1] && strchr("bf0123456789", pattern[1])) {
            text = pass_special(walk, text, &pattern);
            continue;
        }
        const char *mark = end_of_item(walk, pattern);
        if (!mark)
            return NULL;
        bool has_mark = *mark && strchr("*+-?", *mark);
        bool is_match = item_matches(walk, text, pattern, mark);
        if (is_match && has_mark && *mark != '?')
            return match_repeated(walk, text, pattern, mark);
        const char *end = is_match && has_mark ? match(walk, text + 1, mark + 1) : NULL;
        if (end || (!is_match && (!has_mark || *mark == '+')))
            return end;
        text += !has_mark;
        pattern = mark + has_mark;
    }
    return walk->is_over ? NULL : text;
}

static const char *match(struct walk *walk, const char *text, const char *pattern)
{
    /* Lua raises an error a little earlier, so this only keeps the stack small. */
    if (walk->depth > DEPTH_LIMIT + 1)
        return give_up(walk);
    walk->depth++;
    const char *end = match_items(walk, text, pattern);
    walk->depth--;
    return end;
}

size_t pattern_cost(const struct pattern_search *search, size_t limit)
{
    struct walk walk = {search->text, search->text + search->text_size,
                        search->pattern + search->pattern_size, .limit = limit};
    bool is_anchored = search->may_anchor && *search->pattern == '^';
    const char *last_end = NULL;
    for (size_t at = search->start; at <= search->text_size && !walk.is_over;) {
        walk.capture_count = 0;
        const char *end = match(&walk, search->text + at, search->pattern + is_anchored);
        if (is_anchored || (end && !search->finds_all))
            break;
        /* An empty match directly after another one does not count. */
        at = end && end != last_end ? (size_t)(end - search->text) : at + 1;
        last_end = end ? end : last_end;
    }
    return walk.steps;
}
