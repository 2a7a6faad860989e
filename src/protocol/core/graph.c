#include "protocol/core/graph.h"

#include "base/json.h"

enum { POINT_SIZE = 2 };

json_t *graph_append_params(const struct variable *variable, json_t *points)
{
    json_t *params = json_deep_copy(variable->graph);
    json_object_del(params, "every_ms");
    json_object_set_new(params, "value", points);
    return params;
}

json_t *graph_write_params(const struct variable *variable, json_t *points)
{
    json_t *params = json_deep_copy(variable->graph);
    json_object_del(params, "every_ms");
    json_object_del(params, "size");
    json_object_set_new(params, "values", points);
    return params;
}

bool graph_memory(const struct dialect *dialect, const struct variable *variable,
                  struct span *memory, struct error *error)
{
    const struct command *append = family_command(dialect->family, "graph_append", error);
    if (!append)
        return FAIL(error, ERROR_UNSUPPORTED, "a %s panel keeps no graphs; remove this",
                    dialect->family->name);
    struct plan plan = {.dialect = dialect};
    json_t *params = graph_append_params(variable, json_pack("[i]", 0));
    struct args *args = args_parse(append->params, params, NULL, error);
    bool ok = args && command_build(&(struct call){append, args, &plan}, error);
    *memory = plan.effects.changed;
    if (ok && json_object_get(params, "address")) {
        memory->first = (uint32_t)args_number(args, "address");
        memory->end = memory->first + POINT_SIZE * (uint32_t)args_number(args, "size");
    }
    plan_free(&plan);
    args_free(args);
    json_decref(params);
    return ok;
}

struct graph_shape graph_shape(const struct family *family, const struct variable *variable)
{
    struct error ignored;
    const struct param *points = family_command(family, "graph_write", &ignored)->params;
    while (points->kind != PARAM_LIST)
        points++;
    size_t size = (size_t)json_get_integer(variable->graph, "size");
    return (struct graph_shape){.points = size ? size : (size_t)points->max,
                                .is_always_full = size > 0,
                                .min = points->fields->min,
                                .max = points->fields->max};
}
