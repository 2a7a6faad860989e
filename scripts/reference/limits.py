"""The page of limits, whose numbers are read from the constants in the C source."""
import math
import re

from reference.templates import ROOT, fill


def constant(file: str, name: str) -> int:
    """`file` is the end of one path in src/. The value may be a product or a shift of numbers."""
    (path,) = (ROOT / "src").rglob(file)
    found = re.search(rf"\b{name}(?: = | SECONDS\()([\d *<]+)", path.read_text())
    if not found:
        raise ValueError(f"{path} has no number {name}; correct limits.md.in")
    product, _, shift = found[1].partition("<<")
    return math.prod(map(int, product.split("*"))) << int(shift or 0)


def in_bytes(count: int) -> str:
    for unit, shift in (("GiB", 30), ("MiB", 20), ("KiB", 10)):
        if count % (1 << shift) == 0:
            return f"{count >> shift} {unit}"
    return f"{count:,} bytes"


def describe(mark: str) -> str:
    """A mark is a file, a constant, and perhaps `bytes` or `seconds`."""
    file, name, *unit = mark.split()
    value = constant(file, name)
    if unit == ["bytes"]:
        return in_bytes(value)
    return f"{value} s" if unit == ["seconds"] else f"{value:,}"


def page() -> str:
    return fill("limits.md", describe)
