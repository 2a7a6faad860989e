/* NAME.xml, a tree of TNode elements that names a TOPWAY project's pages and variables. */
#include "project/topway/topway.h"

#include "base/json.h"
#include "project/core/code_page.h"
#include "protocol/core/family.h"

#include <ctype.h>
#include <expat.h>

#if XML_MAJOR_VERSION * 100 + XML_MINOR_VERSION >= 209
#define LINE_NUMBER XML_GetCurrentLineNumber64
#else
#define LINE_NUMBER XML_GetCurrentLineNumber
#endif

struct walk {
    struct topway *topway;
    json_t *pages;
    bool takes_variables;
    bool started, is_project;
};

static void read_variable(struct walk *walk, const char *node)
{
    char *rest;
    uint32_t address = (uint32_t)strtoul(node, &rest, 16);
    const struct area *area = area_at(family_find("topway"), address);
    if (rest != node + 8 || (area && area->live) || address == KEYBOARD_BUFFER)
        return;
    if (*rest == '-' || *rest == '_')
        rest++;
    if (!topway_add_variable(walk->topway, address, rest))
        project_note(
            walk->topway->project,
            "skipped %s, which is no text or number; graphs and bitmaps have their own commands",
            node);
}

static void read_page(struct walk *walk, const char *node)
{
    char *rest;
    unsigned long page = strtoul(node + 2, &rest, 10);
    if (rest != node + 6 || !isdigit((unsigned char)node[2]))
        return;
    char *number = xformat("%lu", page);
    json_object_set_new(walk->pages, number,
                        json_text(rest[0] == '-' && rest[1] ? rest + 1 : node));
    free(number);
}

static void XMLCALL on_element(void *context, const XML_Char *element, const XML_Char **attributes)
{
    struct walk *walk = context;
    if (!walk->started)
        walk->is_project = strcmp(element, "Project") == 0;
    walk->started = true;
    if (!walk->is_project || strcmp(element, "TNode") != 0)
        return;
    for (; attributes[0]; attributes += 2) {
        if (strcmp(attributes[0], "name") != 0)
            continue;
        if (walk->takes_variables && strncasecmp(attributes[1], "0x", 2) == 0)
            read_variable(walk, attributes[1]);
        else if (text_starts_with(attributes[1], "PG"))
            read_page(walk, attributes[1]);
    }
}

static bool read_tree(const struct buffer *file, const struct encoding *unless_unicode,
                      struct walk *walk, struct error *error)
{
    struct buffer text = {0};
    static const XML_Memory_Handling_Suite memory = {xmalloc, xrealloc, free};
    XML_Parser parser = XML_ParserCreate_MM("UTF-8", &memory, NULL);
    XML_SetUserData(parser, walk);
    XML_SetStartElementHandler(parser, on_element);
    bool ok = text_from_file(file, unless_unicode, &text, error);
    if (ok && XML_Parse(parser, buffer_text(&text), (int)text.size, XML_TRUE) != XML_STATUS_OK)
        ok = FAIL(error, ERROR_BAD_VALUE,
                  "it is truncated or no XML (%s at line %lu); save the project again",
                  XML_ErrorString(XML_GetErrorCode(parser)), (unsigned long)LINE_NUMBER(parser));
    if (ok && !walk->is_project)
        ok = FAIL(error, ERROR_BAD_VALUE,
                  "it is not a TOPWAY editor project: it does not start with <Project>");
    XML_ParserFree(parser);
    buffer_free(&text);
    return ok;
}

bool topway_read_tree(struct topway *topway, const struct project_file *file, struct error *error)
{
    struct walk walk = {.topway = topway, .pages = json_object(), .takes_variables = true};
    struct project *project = topway->project;
    const struct encoding *gbk = encoding_find("gbk");
    const struct encoding *guess = code_page_guess(file, project);
    /* Topics are made from the variables' names, so those must not depend on a guess. */
    bool ok = read_tree(&file->bytes, gbk, &walk, error);
    if (ok && guess != gbk) {
        ok = read_tree(&file->bytes, guess, &(struct walk){topway, walk.pages}, error);
        project_warn(project, "the names of variables are always read as GBK or Unicode; if one is "
                              "garbled, give it a name of your own");
    }
    const char *address;
    json_t *variable;
    json_object_set_new(project->entry, "pages", walk.pages);
    project->basic_variables = json_array();
    json_object_foreach (topway->variables, address, variable)
        json_array_append_new(project->basic_variables, json_deep_copy(variable));
    return ok || FAIL_IN(error, "%s", file->name);
}
