/* Finds out what an expression reads, without running it.
 *
 * The gateway has to know that in advance: to refuse a mistyped name in `hmtgw check`, to find
 * computed variables that depend on each other, and to evaluate only what a change concerns. Lua
 * does not tell, so this splits the text into tokens and looks at the names among them. */
#include "expression/expression.h"

#include "base/json.h"
#include "base/text.h"

#include <ctype.h>

#define KEYWORDS                                                                                   \
    "and break do else elseif end false for function goto if in local nil not or repeat return "   \
    "then true until while"

const char *const operand_names[OPERAND_COUNT] = {"msg", "topic", "value",  "var",
                                                  "key", "page",  "idle_s", "connected",
                                                  "now", "hour",  "minute", "weekday"};

struct token {
    enum { TOKEN_END, TOKEN_NAME, TOKEN_STRING, TOKEN_OTHER } kind;
    const char *start;
    size_t size;
};

/* The size of a text such as [[...]] or [==[...]==], or 0 if none starts here. */
static size_t long_bracket_size(const char *text)
{
    size_t level = *text == '[' ? strspn(text + 1, "=") : 0;
    if (*text != '[' || text[1 + level] != '[')
        return 0;
    for (const char *end = text + level + 2; (end = strchr(end, ']')); end++)
        if (strspn(end + 1, "=") == level && end[1 + level] == ']')
            return (size_t)(end - text) + level + 2;
    return strlen(text);
}

static const char *skip_space_and_comments(const char *text)
{
    for (;;) {
        text += strspn(text, " \t\r\n\f\v");
        if (!text_starts_with(text, "--"))
            return text;
        size_t size = long_bracket_size(text + 2);
        text += 2 + (size ? size : strcspn(text + 2, "\r\n"));
    }
}

static size_t quoted_size(const char *text)
{
    size_t size = 1;
    while (text[size] && text[size] != *text)
        size += text[size] == '\\' && text[size + 1] ? 2 : 1;
    return text[size] ? size + 1 : size;
}

static struct token token_at(const char *text)
{
    text = skip_space_and_comments(text);
    size_t size = 0;
    if (!*text)
        return (struct token){TOKEN_END, text};
    if (*text == '"' || *text == '\'')
        return (struct token){TOKEN_STRING, text, quoted_size(text)};
    if (long_bracket_size(text))
        return (struct token){TOKEN_OTHER, text, long_bracket_size(text)};
    bool is_number = isdigit((unsigned char)*text);
    while (isalnum((unsigned char)text[size]) || text[size] == '_' ||
           (is_number && text[size] == '.'))
        size++;
    if (size)
        return (struct token){is_number ? TOKEN_OTHER : TOKEN_NAME, text, size};
    return (struct token){TOKEN_OTHER, text, strchr(".=", *text) && text[1] == *text ? 2 : 1};
}

static struct token after(struct token token)
{
    return token_at(token.start + token.size);
}

static bool is(struct token token, const char *text)
{
    return token.size == strlen(text) && memcmp(token.start, text, token.size) == 0;
}

struct scan {
    struct expression *expression;
    unsigned allowed;
    /* A function can declare names of its own, so an unknown one shows only when it is read. */
    bool has_function;
};

/* The name in `.NAME` or `["NAME"]` after this token, or NULL. */
static json_t *member_after(struct token token)
{
    struct token mark = after(token);
    struct token name = after(mark);
    if (is(mark, ".") && name.kind == TOKEN_NAME)
        return json_stringn(name.start, name.size);
    if (!is(mark, "[") || name.kind != TOKEN_STRING || !is(after(name), "]"))
        return NULL;
    struct buffer text = {0};
    for (size_t i = 1; i + 1 < name.size; i++) {
        i += name.start[i] == '\\';
        buffer_add(&text, name.start + i, 1);
    }
    json_t *member = json_text(buffer_text(&text));
    buffer_free(&text);
    return member;
}

static bool take_member(const struct scan *scan, struct token token, enum operand operand,
                        struct error *error)
{
    struct expression *expression = scan->expression;
    json_t *names = operand == OPERAND_KEY ? expression->keys : expression->variables;
    json_t *name = member_after(token);
    if (name && !json_has_text(names, json_string_value(name)))
        json_array_append(names, name);
    json_decref(name);
    return name || scan->has_function ||
           FAIL(error, ERROR_BAD_VALUE, "write the name out, as %s.NAME or %s[\"NAME\"]",
                operand_names[operand], operand_names[operand]);
}

static bool take_operand(const struct scan *scan, struct token token, enum operand operand,
                         struct error *error)
{
    static const char *const homes[] = {[OPERAND_MESSAGE] = "a source's expression",
                                        [OPERAND_TOPIC] = "a source's expression",
                                        [OPERAND_VALUE] = "a target's expression",
                                        [OPERAND_KEY] = "a rule or a computed variable"};
    if (!(scan->allowed & OPERAND_BIT(operand)))
        return scan->has_function || FAIL(error, ERROR_BAD_VALUE, "only %s can read \"%s\"",
                                          homes[operand], operand_names[operand]);
    scan->expression->operands |= OPERAND_BIT(operand);
    if (operand != OPERAND_VARIABLE && operand != OPERAND_KEY)
        return true;
    return take_member(scan, token, operand, error);
}

/* Whether the call of `date` that follows names a time. Otherwise it reads the clock. */
static bool has_second_argument(struct token token)
{
    int depth = 0;
    do {
        token = after(token);
        depth += (is(token, "(") || is(token, "{")) - (is(token, ")") || is(token, "}"));
    } while (depth > 0 && token.kind != TOKEN_END && !(depth == 1 && is(token, ",")));
    return depth == 1 && is(token, ",");
}

static bool refuse_name(const char *name, struct error *error)
{
    struct nearest nearest = {0};
    for (size_t i = 0; i < OPERAND_COUNT; i++)
        nearest_offer(&nearest, name, operand_names[i]);
    return FAIL(error, ERROR_NOT_FOUND, "\"%.40s\" is unknown; %s", name,
                nearest_advice(&nearest, "a variable is written var.NAME, a field of the message "
                                         "msg.NAME, and a text in quotes"));
}

static bool take_name(const struct scan *scan, struct token token, struct error *error)
{
    for (enum operand operand = 0; operand < OPERAND_COUNT; operand++)
        if (is(token, operand_names[operand]))
            return take_operand(scan, token, operand, error);
    if (is(token, "date") && !has_second_argument(token))
        scan->expression->operands |= OPERAND_BIT(OPERAND_NOW);
    scan->expression->may_change_message |= is(token, "table");
    char *name = xmemdup(token.start, token.size);
    char *word = xformat(" %s ", name);
    bool is_known = scan->has_function || strstr(" " KEYWORDS " " EXPRESSION_FUNCTIONS " ", word);
    bool ok = is_known || refuse_name(name, error);
    free(word);
    free(name);
    return ok;
}

static bool take_tokens(const struct scan *scan, struct error *error)
{
    const char *text = scan->expression->text;
    struct token before = {TOKEN_END, ""};
    int depth = 0;
    for (struct token token = token_at(text); token.kind != TOKEN_END; token = after(token)) {
        bool is_field = is(before, ".") || is(before, ":") || is(after(token), "=");
        /* The text is compiled inside brackets, which it must not close. */
        depth += is(token, "(") - is(token, ")");
        bool ok = depth >= 0 || FAIL(error, ERROR_BAD_VALUE, "this ')' closes nothing; remove it");
        if (!ok || (token.kind == TOKEN_NAME && !is_field && !take_name(scan, token, error)))
            return FAIL_IN(error, "at character %td", token.start - text + 1);
        before = token;
    }
    return true;
}

struct expression *expression_scan(const char *text, unsigned allowed, struct error *error)
{
    struct expression *expression = xalloc(sizeof *expression);
    *expression = (struct expression){xstrdup(text), 0, json_array(), json_array()};
    struct scan scan = {expression, allowed};
    for (struct token token = token_at(text); token.kind != TOKEN_END; token = after(token))
        scan.has_function |= is(token, "function");
    expression->may_change_message = scan.has_function;
    if (take_tokens(&scan, error))
        return expression;
    expression_free(expression);
    return NULL;
}

void expression_free(struct expression *expression)
{
    if (!expression)
        return;
    json_decref(expression->variables);
    json_decref(expression->keys);
    free(expression->text);
    free(expression);
}
