"""What the writers of the pages share."""
import re
from pathlib import Path
from typing import Any, Callable

ROOT = Path(__file__).resolve().parents[2]
Json = dict[str, Any]
NOTICE = "Do not edit: scripts/generate writes this from the code and scripts/reference/."


def fill(name: str, text_for: Callable[[str], str]) -> str:
    """The template of that page, with each {{mark}} replaced."""
    template = (Path(__file__).parent / f"{name}.in").read_text()
    text = re.sub(r"\{\{(.*?)\}\}", lambda mark: text_for(mark[1]).rstrip("\n"), template)
    notice = f"<!-- {NOTICE} -->\n\n" if name.endswith(".md") else f'.\\" {NOTICE}\n'
    return notice + text


def table(titles: list[str], rows: list[list[str]]) -> str:
    lines = [f"| {' | '.join(cells)} |" for cells in (titles, *rows)]
    lines.insert(1, "|---" * len(titles) + "|")
    return "\n".join(lines)


def either(choices: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(choices[:-1]), choices[-1]]))


def sentence(phrase: str) -> str:
    """The help of a parameter or a route is a phrase, without a capital or a full stop."""
    return phrase if phrase.endswith(".") else f"{phrase[0].upper()}{phrase[1:]}."
