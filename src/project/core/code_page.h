/* The editors save names in the code page of the author's Windows, and do not say which that is.
 * Any thread. */
#pragma once

#include "base/text.h"
#include "project/core/project.h"

/* The likeliest of GBK, cp1251 and cp1252, for a file that is not Unicode. If the choice matters,
 * the project gets a warning. */
const struct encoding *code_page_guess(const struct project_file *file, struct project *project);
