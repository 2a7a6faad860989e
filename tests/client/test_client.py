"""A client that is generated from the OpenAPI document compiles, and works with Node's fetch."""
import json
import subprocess

from harness import ROOT, World

PANEL = {
    "id": "p",
    "device": "sim",
    "protocol": "topway",
    "allow": ["storage"],
    "timeout_ms": 3000,
    "variables": [{"name": "level", "address": "080010", "scale": 0.1}],
}


def run(*words):
    result = subprocess.run(words, cwd=ROOT, capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stdout + result.stderr


def test_the_generated_client(tmp_path):
    world = World(tmp_path)
    try:
        gateway = world.gateway([PANEL], http={"token": "write", "read_token": "read"}).wait_for()
        document = tmp_path / "openapi.json"
        document.write_text(json.dumps(gateway.get("/api/v1/openapi.json")))
        run("tests/node_modules/.bin/openapi-typescript", document, "-o", "build/openapi.d.ts")
        checks = "--allowJs --checkJs --noEmit --strict --target es2022 --module nodenext".split()
        run("tests/node_modules/.bin/tsc", *checks, "tests/client/client.js")
        call = f"client.run('http://127.0.0.1:{gateway.port}', 'write', 'read')"
        run("node", "-e", f"import('./tests/client/client.js').then((client) => {call})")
    finally:
        world.close()
