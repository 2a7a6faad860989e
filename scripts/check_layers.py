"""Fails if an include in src/ points the wrong way, or a folder has grown too large."""
import re
import sys
from collections import Counter
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[1] / "src"
# Both tables go from the bottom up, with a space between layers. A folder may include those in
# earlier layers. Folders that are joined by "|" share a layer, and do not know each other.
LAYERS = (
    "base link|value|expression protocol sim engine panel gateway project|selftest config broker "
    "mqtt|sparkplug|http|http_client|rules|store cli"
)
# A folder's own files may include all of its subfolders, and no subfolder includes them.
SUBFOLDERS = {
    "protocol": "core dgus|ta|topway",
    "sim": "core models",
    "engine": "interface context line|events shadow sync|commands recovery bindings "
    "periodic|operands persist",
    "gateway": "queues|state|parse journal",
    "selftest": "core trials suites",
    "project": "core dgus|topway",
    "config": "keys csv panel",
    "mqtt": "core home_assistant subscribe|inbound outbound",
    "http": "core websocket routes",
}
# Other folders may include a folder's own files, and these subfolders.
PUBLIC = {
    "protocol/core",
    "engine/interface",
    "gateway/queues",
    "gateway/state",
    "gateway/parse",
    "gateway/journal",
    "project/core",
    "selftest/core",
    "config/keys",
    "config/panel",
}
# The self-test has a suite for each family, which may know that family's inside.
KNOWS_FAMILIES = Path("selftest/suites")
MODULE_LIMIT = 20
INCLUDE = re.compile(r'^#include "(.*)"', re.MULTILINE)


def levels_of(layers: str) -> dict[str, int]:
    return {name: level for level, layer in enumerate(layers.split()) for name in layer.split("|")}


def direction_objection(layers: str, here: str, there: str) -> str | None:
    levels = levels_of(layers)
    if here not in levels or there not in levels:
        return "involves a folder that scripts/check_layers.py does not list"
    return None if levels[there] < levels[here] else "does not point down the layers"


def objection(here: Path, there: Path) -> str | None:
    """Why a file in one folder may not include one in the other, or None if it may."""
    top, other_top = here.parts[0], there.parts[0]
    if top != other_top:
        is_public = len(there.parts) == 1 or str(there) in PUBLIC
        if not is_public and (here, other_top) != (KNOWS_FAMILIES, "protocol"):
            return f"reaches into the inside of {other_top}/"
        return direction_objection(LAYERS, top, other_top)
    if here == there or len(here.parts) == 1:
        return None
    if len(there.parts) == 1:
        return "points from a subfolder up to its parent"
    return direction_objection(SUBFOLDERS.get(top, ""), here.name, there.name)


def main() -> int:
    files = sorted(path.relative_to(SOURCE) for path in SOURCE.rglob("*.[ch]"))
    complaints = [
        f'src/{file}: #include "{included}" {reason}'
        for file in files
        for included in INCLUDE.findall((SOURCE / file).read_text())
        if (reason := objection(file.parent, Path(included).parent))
    ]
    modules = {file.with_suffix("") for file in files}
    for folder, count in Counter(module.parent for module in modules).items():
        if count > MODULE_LIMIT:
            complaints.append(f"src/{folder} has {count} modules; give it subfolders")
    for complaint in complaints:
        print(complaint, file=sys.stderr)
    return 1 if complaints else 0


if __name__ == "__main__":
    sys.exit(main())
