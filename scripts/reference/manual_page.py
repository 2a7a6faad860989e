"""The manual page hmtgw.json(5), with the same entries as the page of keys."""
import re

from reference.keys import Key, Section
from reference.templates import fill


def to_roff(markdown: str) -> str:
    """One line of text. Links lose their targets, and code becomes bold."""
    text = re.sub(r"\[([^]]*)\]\([^)]*\)", r"\1", markdown)
    text = text.replace("\\", "\\e").replace("'", "\\(aq")
    text = re.sub("`(.*?)`", lambda code: "\\fB" + code[1].replace("-", "\\-") + "\\fR", text)
    return "\\&" + re.sub(r"[^ -~]", lambda sign: f"\\[u{ord(sign[0]):04X}]", text)


def describe_key(key: Key) -> str:
    facts = "\n.br\n".join(to_roff(f"{title}: {fact}") for title, fact in key.facts.items())
    return f".TP\n.B {key.name}\n{to_roff(key.purpose)}\n.IP\n{facts}\n"


def describe_section(section: Section) -> str:
    title = section.heading.replace("`", "").upper()
    return f'.SH "{title}"\n' + "".join(map(describe_key, section.keys))


def page(sections: list[Section]) -> str:
    return fill("hmtgw.json.5", lambda _: "".join(map(describe_section, sections)))
