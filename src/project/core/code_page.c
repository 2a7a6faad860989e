#include "project/core/code_page.h"

#include "project/core/files.h"

#include <ctype.h>

/* What a file's bytes above 0x7F look like. A run is an unbroken sequence of them. */
struct census {
    size_t runs, accents; /* an accent is a short run that touches a Latin letter */
    size_t bytes, small_cyrillic, not_cyrillic;
};

static struct census take_census(const struct buffer *file)
{
    enum { LONGEST_ACCENT = 2, CAPITAL_YO = 0xA8, SMALL_YO = 0xB8 };
    struct census census = {0};
    for (size_t at = 0; at < file->size; at++) {
        size_t start = at;
        for (; at < file->size && file->data[at] > 0x7F; at++) {
            uint8_t byte = file->data[at];
            census.bytes++;
            census.small_cyrillic += byte >= 0xE0;
            census.not_cyrillic += byte < 0xC0 && byte != CAPITAL_YO && byte != SMALL_YO;
        }
        bool touches_letter = (start && isalpha(file->data[start - 1])) ||
                              (at < file->size && isalpha(file->data[at]));
        census.runs += at > start;
        census.accents += at > start && at - start <= LONGEST_ACCENT && touches_letter;
    }
    return census;
}

/* Western words are mostly ASCII. Russian ones are all above 0xBF, and mostly in lower case, which
 * is a range that common Chinese characters seldom use. */
static const char *likeliest(struct census census)
{
    if (2 * census.accents > census.runs)
        return "cp1252";
    if (2 * census.small_cyrillic > census.bytes && 10 * census.not_cyrillic < census.bytes)
        return "cp1251";
    return "gbk";
}

const struct encoding *code_page_guess(const struct project_file *file, struct project *project)
{
    if (text_file_is_unicode(&file->bytes))
        return encoding_find("gbk");
    const char *name = likeliest(take_census(&file->bytes));
    project_warn(project,
                 "%s does not name its encoding, so its page names were read as %s; if they are "
                 "garbled, give \"pages\", or save the file as UTF-8",
                 files_name(file->name), name);
    return encoding_find(name);
}
