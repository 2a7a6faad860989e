"""Fails if an include in src/ points up the layers, or a family is named outside its folder."""
import re
import sys
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[1] / "src"
# From the bottom up. A folder may include those in earlier groups, and what BESIDE grants.
LAYERS = [
    ["base"],
    ["protocol"],
    ["link", "sim", "selftest"],
    ["engine"],
    ["panel"],
    ["api"],
    ["project", "config"],
    ["broker"],
    ["mqtt", "sparkplug", "http", "store"],
    ["cli"],
]
BESIDE = {("sim", "link"), ("config", "project")}
LEVEL = {folder: level for level, group in enumerate(LAYERS) for folder in group}
FAMILY_LIST = "protocol/families.c"
INCLUDE = re.compile(r'^#include "(.*)"', re.MULTILINE)


def objection(file: str, included: str) -> str | None:
    """Why `file` may not include `included`, or None if it may. Both are relative to src/."""
    here, there = file.split("/")[0], included.split("/")[0]
    if here not in LEVEL or there not in LEVEL:
        return "is outside the known layers"
    is_in_a_family = included.count("/") > 1
    is_neighbour = Path(file).parent == Path(included).parent
    is_its_self_test = file.startswith(f"selftest/{Path(included).parent.name}_")
    if is_in_a_family and not is_neighbour and not is_its_self_test and file != FAMILY_LIST:
        return "reaches into a family's folder"
    if here != there and LEVEL[there] >= LEVEL[here] and (here, there) not in BESIDE:
        return "does not point down the layers"
    return None


def main() -> int:
    status = 0
    files = sorted(str(path.relative_to(SOURCE)) for path in SOURCE.rglob("*.[ch]"))
    for file in files:
        for included in INCLUDE.findall((SOURCE / file).read_text()):
            reason = objection(file, included)
            if reason:
                print(f'src/{file}: #include "{included}" {reason}', file=sys.stderr)
                status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
