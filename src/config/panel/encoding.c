#include "config/panel/encoding.h"

#include "base/json.h"

bool encoding_read(const struct family *family, json_t *parent, const struct encoding **encoding,
                   struct error *error)
{
    const char *name = json_get_text(parent, "encoding");
    *encoding = encoding_find(name ? name : family->encoding);
    if (*encoding && family_has_encoding(family, *encoding)) {
        json_object_set_new(parent, "encoding", json_string((*encoding)->name));
        return true;
    }
    struct buffer names = {0};
    for (const struct encoding *each = encodings; each->name; each++)
        if (family_has_encoding(family, each))
            buffer_format(&names, "%s%s", names.size ? ", " : "", each->name);
    error_set(error, ERROR_BAD_VALUE, "encoding: a %s panel has no \"%.40s\"; use %s", family->name,
              name, buffer_text(&names));
    buffer_free(&names);
    return false;
}
