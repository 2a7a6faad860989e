#include "project/dgus/dgus_usage.h"

#include "base/search.h"

enum { UNKNOWN_TEXT_LENGTH = 64, LONG_TEXT = 458, LONGEST_TEXT = 4096, CANARY_MARGIN = 0x100 };

/* The usages of one audience, with one for each place. */
struct list {
    struct usage *all;
    size_t count;
    bool detailed;
    bool may_clear_keys;
    const struct usages *usages; /* of both audiences, sorted */
    struct project *project;     /* for the notes */
};

void usages_reserve(struct usages *usages, uint32_t address, size_t words)
{
    for (size_t word = address; word < MIN(address + words, ADDRESS_END); word++)
        usages->taken[word / 8] |= (uint8_t)(1U << word % 8);
}

void usages_add(struct usages *usages, const struct usage *usage, struct project *project)
{
    bool is_display = usage->authority == AUTHORITY_DISPLAY ||
                      (usage->audience == FOR_DETAILED && !usage->by_control);
    if (usage->address < USER_FIRST && is_display) {
        project_note(project, "skipped the display of the system address 0x%04X", usage->address);
        return;
    }
    usages_reserve(usages, usage->address, MAX(usage_words(usage), 1));
    usages->all = xgrow(usages->all, usages->count, sizeof *usages->all);
    usages->all[usages->count] = *usage;
    usages->all[usages->count].order = usages->count;
    usages->count++;
}

static int compare_places(const struct usage *a, const struct usage *b)
{
    if (a->address != b->address)
        return (int)a->address - (int)b->address;
    if (a->bits != b->bits)
        return (int)a->bits - (int)b->bits;
    return (int)a->shift - (int)b->shift;
}

static int compare_usages(const void *left, const void *right)
{
    const struct usage *a = left;
    const struct usage *b = right;
    int order = compare_places(a, b);
    return order ? order : (int)a->order - (int)b->order;
}

static void merge_lengths(struct usage *kept, const struct usage *loser, struct project *project)
{
    if (loser->authority == kept->authority && kept->length && loser->length &&
        kept->length != loser->length) {
        project_note(project,
                     "the text at 0x%04X has %zu bytes on one page and %zu on another; chose the "
                     "longer, as far as there is room",
                     kept->address, MIN(kept->length, loser->length),
                     MAX(kept->length, loser->length));
        kept->longest = MAX(MAX(kept->longest, loser->longest), MAX(kept->length, loser->length));
        kept->length = MIN(kept->length, loser->length);
    }
    if (!kept->length)
        kept->length = loser->length;
    kept->typed_length = MAX(kept->typed_length, loser->typed_length);
    kept->may_be_long |= loser->may_be_long;
}

static void merge_limits(struct usage *kept, struct usage *loser)
{
    if (kept->limits_are_scale != loser->limits_are_scale) {
        (kept->limits_are_scale ? kept : loser)->limited = false;
        kept->limits_are_scale = false;
    }
    if (loser->limited) {
        kept->min = kept->limited ? MIN(kept->min, loser->min) : loser->min;
        kept->max = kept->limited ? MAX(kept->max, loser->max) : loser->max;
        kept->limited = true;
    }
}

static struct codes join_codes(struct codes a, struct codes b)
{
    return (struct codes){MIN(a.min, b.min), MAX(a.max, b.max)};
}

static void merge_codes(struct usage *kept, const struct usage *loser)
{
    if (!loser->has_codes)
        return;
    kept->codes = join_codes(kept->has_codes ? kept->codes : loser->codes, loser->codes);
    kept->signed_codes =
        join_codes(kept->has_codes ? kept->signed_codes : loser->signed_codes, loser->signed_codes);
    kept->has_codes = true;
}

static void merge(struct usage *kept, const struct usage *other, struct project *project)
{
    struct usage loser = *other;
    if (other->authority > kept->authority) {
        loser = *kept;
        *kept = *other;
    }
    bool same_size = type_size(kept->type) == type_size(loser.type);
    bool same_meaning =
        same_size && (loser.authority < AUTHORITY_INPUT ||
                      (kept->type == loser.type && kept->decimals == loser.decimals));
    if (!same_meaning)
        project_note(project,
                     "0x%04X is used as %s with %d decimals and as %s with %d; chose the first",
                     kept->address, type_names[kept->type], kept->decimals, type_names[loser.type],
                     loser.decimals);
    merge_lengths(kept, &loser, project);
    kept->silent |= loser.silent;
    kept->swipe |= loser.swipe;
    kept->is_held |= loser.is_held;
    kept->needs_top_bit |= loser.needs_top_bit;
    merge_codes(kept, &loser);
    if (same_size)
        merge_limits(kept, &loser);
}

/* The usages must be sorted. */
static void gather(const struct usages *usages, bool reports, struct list *list)
{
    list->all = xalloc(usages->count * sizeof *list->all);
    for (size_t i = 0; i < usages->count; i++) {
        struct usage usage = usages->all[i];
        if (usage.audience == (list->detailed ? FOR_BASIC : FOR_DETAILED))
            continue;
        usage.silent |= usage.by_control && !reports;
        if (usage.silent && usage.address < USER_FIRST)
            project_note(list->project,
                         "skipped the control at the system address 0x%04X, which sends no report",
                         usage.address);
        else if (list->count && compare_places(&list->all[list->count - 1], &usage) == 0)
            merge(&list->all[list->count - 1], &usage, list->project);
        else
            list->all[list->count++] = usage;
    }
}

/* Shortens a text to the room before the next variable, since projects often give it more. Returns
 * false for a number that passes the end of its area. */
static bool fit(struct usage *usage, uint32_t next_address, struct project *project)
{
    size_t room = 2 * (size_t)(next_address - usage->address);
    uint32_t area_end = usage->address < USER_FIRST ? USER_FIRST : ADDRESS_END;
    if (usage->type != TYPE_STR)
        return usage->address + usage_words(usage) <= area_end;
    if (!usage->length && usage->may_be_long) {
        usage->length = MIN(room, LONG_TEXT);
    } else if (!usage->length) {
        usage->length = MIN(room, UNKNOWN_TEXT_LENGTH);
        project_note(project, "the text at 0x%04X has no stated length; chose %zu bytes",
                     usage->address, usage->length);
    } else if (usage->length > MIN(room, LONGEST_TEXT)) {
        project_note(project,
                     "the text at 0x%04X claims %zu bytes, which reach past 0x%04X; chose %zu",
                     usage->address, usage->length, next_address - 1, MIN(room, LONGEST_TEXT));
        usage->length = MIN(room, LONGEST_TEXT);
    }
    return true;
}

static uint32_t next_address(const struct list *list, size_t index)
{
    uint32_t address = list->all[index].address;
    if (address < USER_FIRST) /* system addresses are only the ids of controls */
        return USER_FIRST;
    while (index < list->count && list->all[index].address == address)
        index++;
    return index < list->count ? list->all[index].address : ADDRESS_END;
}

/* Whether the 256 words on each side are unused, so that no text can spill into the address. */
static bool is_clear_around(const struct usages *usages, size_t address)
{
    static const uint8_t unused[2 * CANARY_MARGIN / 8];
    return memcmp(usages->taken + (address - CANARY_MARGIN) / 8, unused, sizeof unused) == 0;
}

/* Avoids the curves below 0x5000, and 0x8000 to 0xBFFF, where uploads are staged. Returns 0 if no
 * address is free. */
static size_t find_canary(const struct usages *usages)
{
    for (size_t address = 0x7F00; address >= 0x5100; address -= CANARY_MARGIN)
        if (is_clear_around(usages, address))
            return address;
    for (size_t address = 0xC100; address <= 0xFE00; address += CANARY_MARGIN)
        if (is_clear_around(usages, address))
            return address;
    return 0;
}

static void suggest_canary(const struct usages *usages, struct project *project)
{
    size_t address = find_canary(usages);
    if (address)
        json_object_set_new(project->entry, "canary", json_sprintf("0x%04zX", address));
    else
        project_note(project, "found no free address for a canary");
}

/* Whether the usage lies inside the earlier variable `whole`, other than as a part of a number. */
static bool overlaps(const struct usage *usage, const struct usage *whole)
{
    size_t words = whole->address < USER_FIRST ? 1 : usage_words(whole);
    if (usage->address >= whole->address + words)
        return false;
    return !usage->bits || whole->type == TYPE_STR;
}

static bool starts_at_or_below(const void *list, size_t index, const void *address)
{
    const struct usages *usages = list;
    return usages->all[index].address <= *(const uint32_t *)address;
}

/* A text that fills the shorter display has no end mark, and the longer one then shows the rest of
 * an older text. So it grows, but never over anything that either list has. */
static void grow_text(struct usage *usage, const struct usages *usages)
{
    size_t next = lower_bound(usages, usages->count, &usage->address, starts_at_or_below);
    uint32_t end = next < usages->count ? usages->all[next].address : ADDRESS_END;
    usage->length = MAX(usage->length, MIN(usage->longest, 2 * (size_t)(end - usage->address)));
}

static void add_details(struct usage *usage, const struct list *list)
{
    usage->length = MAX(usage->length, usage->typed_length);
    usage->needs_clearing = usage->silent && !usage->is_held && list->may_clear_keys;
    if (usage->needs_top_bit && usage->type == TYPE_N16 && usage->authority == AUTHORITY_WORD &&
        !usage->swipe && (!usage->limited || usage->min >= 0))
        usage->type = TYPE_U16;
}

static json_t *to_variables(const struct list *list)
{
    json_t *variables = json_array();
    const struct usage *whole = NULL; /* the last variable that is no part of a word */
    unsigned part_bits = 0;           /* the bits of the current word that variables have taken */
    for (size_t i = 0; i < list->count; i++) {
        struct usage *usage = &list->all[i];
        unsigned bits = ((1U << usage->bits) - 1) << usage->shift;
        if (i > 0 && list->all[i - 1].address != usage->address)
            part_bits = 0;
        grow_text(usage, list->usages);
        if (list->detailed)
            add_details(usage, list);
        bool collides = (whole && overlaps(usage, whole)) || (part_bits & bits) != 0;
        if (collides || !fit(usage, next_address(list, i), list->project)) {
            project_note(
                list->project,
                "skipped the %s at 0x%04X, which overlaps another variable or the end of memory",
                type_names[usage->type], usage->address);
            continue;
        }
        if (!usage->bits)
            whole = usage;
        part_bits |= bits;
        json_array_append_new(variables, usage_to_variable(usage, list->detailed));
    }
    return variables;
}

void usages_conclude(struct usages *usages, const struct dgus_settings *settings,
                     struct project *project)
{
    struct project discarded = {.notes = json_array()};
    struct list basic = {.usages = usages, .project = &discarded};
    struct list detailed = {.detailed = true,
                            .may_clear_keys = !project->has_own_program,
                            .usages = usages,
                            .project = project};
    if (usages->count)
        qsort(usages->all, usages->count, sizeof *usages->all, compare_usages);
    /* On a T5 with reports off, only the detailed list polls. The basic list must not change (see
     * core/project.c). */
    gather(usages, settings->reports || settings->is_t5, &basic);
    gather(usages, settings->reports, &detailed);
    project->basic_variables = to_variables(&basic);
    suggest_canary(usages, project);
    json_object_set_new(project->entry, "variables", to_variables(&detailed));
    project_find_optional_variables(project, NULL);
    project_free(&discarded);
    free(basic.all);
    free(detailed.all);
}
