"""The page of commands. Its examples are the cases that test_frames.c checks byte for byte."""
import base64
import json
import re

from reference.templates import ROOT, Json, either, fill, sentence, table

# These have no such case, or none that would help a reader.
OWN_EXAMPLES: dict[str, Json] = {
    "input": {"variable": "lamp", "value": "ON"},
    "trace": {"enabled": True},
    "forget": {"path": "temperature"},
    "draw": {"steps": [{"command": "clear"}, {"command": "text", "text": "Hi", "x": 8, "y": 8}]},
    "image": {"x": 150, "y": 100, "data": "iVBORw0KGgo…"},
}
SIMULATOR_EXAMPLES: dict[str, Json] = {
    "touch": {"x": 120, "y": 80},
    "key": {"key": 1},
    "enter": {"type": "n16", "address": "0x5000", "value": 215},
    "enter_bit": {"type": "u16", "address": "0x5000", "bit": 3},
    "page": {"page": 1},
    "program": {"type": "n16", "address": "0x5000", "does": "clear", "ms": 50},
    "initial": {"type": "n16", "address": "0x5000", "value": 20},
    "power_cycle": {"ms": 500},
    "power": {"on": False},
    "cable": {"plugged": False},
    "faults": {"loss": 0.01},
    "firmware": {"idle_ms": 5},
    "stall": {"ms": 1000},
    "lose": {"to": "host"},
    "cut": {"bytes": 2},
    "pause": {"ms": 100},
    "peek": {"type": "n16", "address": "0x5000"},
}
TYPE_WORDS = {"flag": "`true` or `false`", "any": "any value", "color": "colour"}


def parse_case(command: Json, written: str) -> Json:
    """Cases have single quotes, and write bytes as '@41 00*3'. Here each byte stands once."""

    def to_base64(found: re.Match[str]) -> str:
        data = bytes.fromhex(re.sub(r"\*\d+", "", found[1]))
        return f"'{base64.b64encode(data).decode()}'"

    try:
        value = json.loads(re.sub("'@(.*?)'", to_base64, written).replace("'", '"'))
    except ValueError:
        value = written
    first = command["params"][0]
    if isinstance(value, dict):
        return value
    return {first["name"]: written if first["type"] in ("hex", "text") else value}


def example_of(family: str, command: Json) -> Json:
    if command["name"] in OWN_EXAMPLES or not command["params"]:
        return OWN_EXAMPLES.get(command["name"], {})
    cases = (ROOT / f"tests/unit/protocol/frames/{family}.txt").read_text()
    found = re.search(rf"^{command['name']} (.+)\n(?!!)", cases, re.M)
    return parse_case(command, found[1]) if found else {}


def describe_type(param: Json) -> str:
    kind = param["type"]
    if kind == "choice":
        return either([f"`{choice}`" for choice in param["choices"]])
    if kind == "address":
        return f"0x{param['min']:X} to 0x{param['max']:X}"
    if kind == "number":
        return f"{param['min']} to {param['max']} {param.get('unit', '')}".strip()
    if kind == "list":
        fields = "; ".join(f"{each['name']}: {describe_type(each)}" for each in param["fields"])
        count = "one item" if param["max"] == 1 else f"a list of up to {param['max']} items, each"
        return f"{count} with {fields}"
    if "max" in param:
        return f"{kind}, up to {param['max']} bytes"
    return TYPE_WORDS.get(kind, str(kind))


def describe_param(param: Json) -> str:
    details = describe_type(param)
    if "default" in param:
        details += f"; default `{json.dumps(param['default'])}`"
    elif not param["required"]:
        details += "; optional"
    return f"`{param['name']}`: {param['help']} ({details})"


def marks_of(command: Json) -> str:
    marks = []
    if command["risk"] != "none":
        marks.append(command["risk"])
    if not command["repeatable"]:
        marks.append("once")
    if command["drawing"]:
        marks.append("draws")
    return ", ".join(marks)


def cells_of(command: Json, example: Json) -> list[str]:
    purpose = sentence(command["summary"])
    if command["results"]:
        names = ", ".join(f"`{each['name']}`" for each in command["results"])
        purpose += f" The result has {names}."
    params = "<br>".join(map(describe_param, command["params"]))
    return [f"`{command['name']}`", purpose, params, f"`{json.dumps(example, ensure_ascii=False)}`"]


def describe_commands(family: str, commands: list[Json]) -> str:
    rows = [[*cells_of(each, example_of(family, each)), marks_of(each)] for each in commands]
    return table(["Command", "Purpose", "Parameters", "Example", "Marks"], rows)


def page(families: dict[str, list[Json]], actions: list[Json]) -> str:
    first = next(iter(families))
    common = [each for each in families[first] if all(each in own for own in families.values())]
    sections = [
        f"## {family}\n\n{describe_commands(family, [each for each in own if each not in common])}"
        for family, own in families.items()
    ]
    rows = [cells_of(each, SIMULATOR_EXAMPLES.get(each["name"], {})) for each in actions]
    parts = {
        "common": describe_commands(first, common),
        "families": "\n\n".join(sections),
        "simulator": table(["Action", "Purpose", "Parameters", "Example"], rows),
    }
    return fill("commands.md", parts.__getitem__)
