#include "engine/interface/rule.h"

#include "protocol/core/command.h"

const struct branch *rule_branch(const struct rule *rule, bool is_active)
{
    return is_active ? &rule->then : &rule->otherwise;
}

bool rule_action_can_switch(const struct rule_action *action)
{
    return action->target.topic ||
           (action->command && text_is_one_of(action->command->name, "input touch"));
}

static bool branch_can_switch(const struct branch *branch)
{
    for (size_t i = 0; i < branch->count; i++)
        if (rule_action_can_switch(&branch->actions[i]))
            return true;
    return false;
}

bool rule_can_switch(const struct rule *rule)
{
    return branch_can_switch(&rule->then) || branch_can_switch(&rule->otherwise);
}
