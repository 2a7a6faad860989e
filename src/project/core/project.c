/* The result of reading a project, and the tools that both readers use.
 *
 * A project has two lists of variables. Users build topics and automations on the names and
 * meanings of variables, so an update of the gateway must not change them, even if its readers have
 * learnt to understand more of a project. The *basic* list therefore stays as it is. Everything
 * else that a reader finds is a *detail*. Details go into the list in the entry, which a panel uses
 * if it sets "project_details".
 *
 * For example, a DGUS II bit button on bit 3 of 0x5000 is the whole word `value_5000` in the basic
 * list, and the single bit `value_5000_bit3` in the detailed one. A variable that only the detailed
 * list has, like this bit, is called *optional*. It changes no existing meaning, so a panel gets it
 * even without "project_details", unless it clashes with a variable that the panel already has.
 *
 *     project       the result, and its notes
 *     layout        builds the description of the pages
 *     files         finds and loads files whose names vary, in a folder or a zip file
 *     zip_file      lists and reads what a zip file holds
 *     code_page     guesses the encoding of names in a file that declares none
 *     pictures      notes where the pictures are, and reads one when the web page asks for it
 *     icl           DGUS II picture libraries
 *     image_file    BMP, PNG and JPEG files
 *     archive, ini  MFC archives and INI files
 */
#include "project/core/project.h"

#include "base/json.h"
#include "project/core/layout.h"

#include <stdarg.h>
#include <stdio.h>

enum { NOTE_LIMIT = 1000 };

void project_init(struct project *project)
{
    *project = (struct project){.entry = json_object(),
                                .layout = layout_new(),
                                .notes = json_array(),
                                .warnings = json_array(),
                                .rotation = PROJECT_OWN_ROTATION};
}

void project_free(struct project *project)
{
    json_decref(project->entry);
    json_decref(project->basic_variables);
    json_decref(project->optional_variables);
    json_decref(project->layout);
    json_decref(project->notes);
    json_decref(project->warnings);
    *project = (struct project){0};
}

PRINTF(2, 0) static void add_sentence(json_t *list, const char *format, va_list arguments)
{
    char text[512];
    vsnprintf(text, sizeof text, format, arguments);
    if (json_array_size(list) < NOTE_LIMIT && !json_has_text(list, text))
        json_array_append_new(list, json_text(text));
}

void project_note(struct project *project, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_sentence(project->notes, format, arguments);
    va_end(arguments);
}

void project_warn(struct project *project, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_sentence(project->warnings, format, arguments);
    va_end(arguments);
}

void project_find_optional_variables(struct project *project, const char *except)
{
    json_t *names = json_object();
    size_t index;
    json_t *variable;
    json_array_foreach (project->basic_variables, index, variable)
        json_object_set_new(names, json_get_text(variable, "name"), json_true());
    project->optional_variables = json_array();
    json_array_foreach (json_object_get(project->entry, "variables"), index, variable) {
        if (json_object_get(names, json_get_text(variable, "name")) ||
            (except && strcmp(json_get_text(variable, "address"), except) == 0))
            continue;
        /* Nobody has asked for this variable, so it must not write to the panel. */
        json_t *copy = json_copy(variable);
        json_object_del(copy, "auto_clear");
        json_array_append_new(project->optional_variables, copy);
    }
    json_decref(names);
}

void project_set_limits(json_t *variable, enum value_type type, int64_t min, int64_t max,
                        double scale)
{
    if (!type_is_float(type)) {
        min = MAX(min, type_min(type));
        max = MIN(max, type_max(type));
    }
    if (min >= max)
        return;
    json_object_set_new(variable, "min", json_decimal((double)min * scale));
    json_object_set_new(variable, "max", json_decimal((double)max * scale));
}
