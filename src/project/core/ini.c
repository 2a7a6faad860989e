#include "project/core/ini.h"

#include "base/json.h"
#include "base/text.h"

#include <ctype.h>

static const char *lower_name(char *text)
{
    for (char *at = text; *at; at++)
        *at = (char)tolower((unsigned char)*at);
    return text_trim(text);
}

static json_t *open_section(json_t *ini, const char *name)
{
    if (!json_object_get(ini, name))
        json_object_set_new(ini, name, json_object());
    return json_object_get(ini, name);
}

json_t *ini_read(const struct buffer *file, const struct encoding *unless_unicode)
{
    json_t *ini = json_object();
    json_t *section = open_section(ini, "");
    struct buffer text = {0};
    struct error unreadable;
    text_from_file(file, unless_unicode, &text, &unreadable);
    for (char *rest = (char *)text.data, *line; (line = strsep(&rest, "\r\n"));) {
        char *value = text_trim(line);
        if (*value == '[') {
            value++;
            section = open_section(ini, lower_name(strsep(&value, "]")));
            continue;
        }
        const char *key = lower_name(strsep(&value, "="));
        if (value && !json_object_get(section, key))
            json_object_set_new(section, key, json_text(text_trim(value)));
    }
    buffer_free(&text);
    return ini;
}

const char *ini_find(const json_t *ini, const char *key)
{
    const char *name;
    json_t *section;
    json_object_foreach ((json_t *)ini, name, section)
        if (json_get_text(section, key))
            return json_get_text(section, key);
    return NULL;
}
