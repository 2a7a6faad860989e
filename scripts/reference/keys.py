"""The page of configuration keys, from the JSON Schema that the key tables give."""
import json
import re
from dataclasses import dataclass

from reference.templates import Json, either, fill, sentence, table

# An object is named after its key or its definition in the schema. These have a plainer heading.
HEADINGS = {
    "": "Top level",
    "webhooks": "A webhook",
    "panel": "A panel",
    "variable": "A variable",
    "target": "A target",
    "entity": "An entity",
    "field": "A field",
    "key": "A named key",
    "rule": "A rule",
    "action": "An action",
}
# The page ends with these objects, in this order.
PANEL_PARTS = "panel report variable source target graph entity field key rule action".split()
TYPE_WORDS = {
    "string": "a text",
    "integer": "an integer",
    "number": "a number",
    "boolean": "`true` or `false`",
}


@dataclass
class Key:
    name: str
    purpose: str
    facts: dict[str, str]  # by their titles, such as "Default"


@dataclass
class Section:
    heading: str
    keys: list[Key]


def heading_of(name: str) -> str:
    return HEADINGS.get(name, f"Inside `{name}`")


def link_to(heading: str, text: str) -> str:
    return f"[{text}](#{heading.replace('`', '').lower().replace(' ', '-')})"


def object_name(name: str, schema: Json) -> str:
    """A variable's "home_assistant" has other members than the one at the top level."""
    return "entity" if name == "home_assistant" and "icon" in schema["properties"] else name


def describe_object(name: str) -> str:
    return link_to(heading_of(name), HEADINGS.get(name, "an object").lower())


def literal(value: object) -> str:
    return f"`{json.dumps(value, ensure_ascii=False)}`"


def describe_values(name: str, schema: Json) -> str:
    """The values that a key takes, in words."""
    kind = schema.get("type")
    if "$ref" in schema:
        return describe_object(schema["$ref"].rpartition("/")[2])
    if "anyOf" in schema:
        return either([describe_values(name, each) for each in schema["anyOf"]])
    if "enum" in schema or "const" in schema:
        choices = schema.get("enum") or [schema["const"]]
        numbers = [str(each) for each in choices if not isinstance(each, str)]
        return either([literal(each) for each in choices if each not in numbers])
    if isinstance(kind, list):
        return ", or ".join(describe_values(name, {**schema, "type": each}) for each in kind)
    if kind == "array":
        return f"a list in which each item is {describe_values(name, schema['items'])}"
    if kind == "object":
        has_keys = "properties" in schema
        return describe_object(object_name(name, schema)) if has_keys else "an object"
    if kind in ("integer", "number") and "maximum" in schema:
        return f"{TYPE_WORDS[kind]} from {schema['minimum']} to {schema['maximum']}"
    return TYPE_WORDS[kind] if kind else "any JSON"


def describe_default(schema: Json, in_words: str, is_required: bool) -> str:
    if is_required:
        return "none; the key is required."
    if in_words:
        return in_words.removeprefix("it is ")
    if schema.get("default") == {}:
        return "the defaults of its keys."
    if "default" in schema:
        return f"{literal(schema['default'])}."
    return "`false`." if schema.get("type") == "boolean" else "none."


def describe_key(name: str, schema: Json, is_required: bool, reload: str) -> Key:
    text, _, environment = schema["description"].partition(" Without a configuration file, use ")
    purpose, _, default = sentence(text).partition(" By default ")
    facts = {
        "Takes": f"{describe_values(name, schema)}.",
        "Default": describe_default(schema, default, is_required),
        "Example": f'`"{name}": {literal(schema["examples"][0])[1:]}',
        "On reload": reload[0].lower() + reload[1:],
    }
    if environment:
        facts["Without a file"] = environment
    return Key(name, purpose, facts)


def object_in(name: str, schema: Json, definitions: Json) -> tuple[str, Json] | None:
    """The name and the schema of the object that a key holds, alone or in a list."""
    if "properties" in schema:
        return object_name(name, schema), schema
    found = re.search(r'"#/definitions/(\w+)"', json.dumps(schema))
    return (found[1], definitions[found[1]]) if found else None


def sections_of(schema: Json) -> list[Section]:
    """Each object comes after the one that holds it. A key inherits what a reload does to it."""
    sections: dict[str, Section] = {}

    def add(name: str, part: Json, inherited_reload: str) -> None:
        section = sections[name] = Section(heading_of(name), [])
        for key, member in part["properties"].items():
            reload = member.get("$comment", inherited_reload).removeprefix("Reload: ")
            section.keys.append(describe_key(key, member, key in part.get("required", []), reload))
            inner = object_in(key, member, schema["definitions"])
            if inner and inner[0] not in sections:
                add(*inner, reload)

    add("", schema, "")
    order = [name for name in sections if name not in PANEL_PARTS] + PANEL_PARTS
    return [sections[name] for name in order]


def to_markdown(section: Section) -> str:
    text = f"## {section.heading}\n"
    for key in section.keys:
        text += f"\n### `{key.name}`\n\n{key.purpose}\n\n"
        text += "".join(f"- {title}: {fact}\n" for title, fact in key.facts.items())
    return text


def environment_table(sections: list[Section]) -> str:
    rows = []
    for section in sections:
        texts = " ".join(key.facts.get("Without a file", "") for key in section.keys)
        variables = re.findall(r"`HMTGW_\w+`", texts)
        if variables:
            rows.append([section.heading, ", ".join(variables)])
    return table(["Keys of", "Variables"], rows)


def page(sections: list[Section]) -> str:
    parts = {
        "contents": " · ".join(link_to(each.heading, each.heading) for each in sections),
        "sections": "\n".join(map(to_markdown, sections)),
        "environment": environment_table(sections),
    }
    return fill("keys.md", parts.__getitem__)
