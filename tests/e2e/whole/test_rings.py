"""scripts/check_rings.py, on a few tiny C files."""
import json
import subprocess
import sys

import pytest
from harness import ROOT

CHAIN = {
    "top.c": "int middle(void); int top(void) { return middle(); }",
    "middle.c": "extern int bottom; int middle(void) { return bottom; }",
    "bottom.c": "int bottom = 1;",
}
# The last link is data that points to a function, as in a table of back ends.
RING = {**CHAIN, "bottom.c": "int top(void); int bottom = 1; int (*table)(void) = top;"}


@pytest.fixture
def build(tmp_path):
    """Compiles the sources, and lists them in compile_commands.json as CMake does."""
    def compile_all(sources):
        entries = []
        for name, text in sources.items():
            (tmp_path / name).write_text(text + "\n")
            command = ["cc", "-o", f"{name}.o", "-c", name]
            subprocess.run(command, cwd=tmp_path, check=True)
            entries.append({"directory": str(tmp_path), "command": " ".join(command), "file": name})
        (tmp_path / "compile_commands.json").write_text(json.dumps(entries))
        return tmp_path
    return compile_all


def check(folder):
    command = [sys.executable, ROOT / "scripts/check_rings.py", folder, "--source", folder]
    return subprocess.run(command, capture_output=True, text=True)


def test_a_chain_passes(build):
    result = check(build(CHAIN))
    assert (result.returncode, result.stderr) == (0, "")


def test_a_ring_fails_and_only_its_files_are_named(build):
    result = check(build({**RING, "user.c": "int top(void); int user(void) { return top(); }"}))
    assert result.returncode == 1
    assert result.stderr.splitlines() == [
        "These 3 files need each other:",
        "  bottom.c needs top.c for top",
        "  middle.c needs bottom.c for bottom",
        "  top.c needs middle.c for middle",
    ]


def test_the_object_of_a_deleted_source_does_not_count(build):
    folder = build(RING)
    (folder / "bottom.c").unlink()
    assert check(folder).returncode == 0


def test_a_missing_object_fails(build):
    folder = build(CHAIN)
    (folder / "middle.c.o").unlink()
    result = check(folder)
    assert result.returncode == 1
    assert "middle.c has no object" in result.stderr


def test_a_source_that_the_build_does_not_know_fails(build):
    folder = build(CHAIN)
    (folder / "new.c").write_text("int new;\n")
    result = check(folder)
    assert result.returncode == 1
    assert "new.c has no object" in result.stderr
