"""The manual is true: its examples run, its links lead somewhere, and it leaves nothing out.

Blocks marked `console` run against the demo, and `…` in their output stands for anything.
"""
import json
import os
import re
import runpy
import shlex
import subprocess
import sys

import pytest
from harness import BUILD, HMTGW, ROOT, Gateway, Process, free_port, hmtgw, wait_until

PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text()
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}


def blocks(language, page=None):
    """The code blocks in that language, of one page or of all."""
    found = []
    for name, text in PAGES.items():
        if page in (None, name):
            found += re.findall(f"^```{language}\n(.*?)^```", text, re.M | re.S)
    return found


def anchors(path):
    headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.fixture
def demo(world):
    broker = world.broker()
    gateway = world.add(Gateway(world.folder, [], process={"env": dict(os.environ)}))
    gateway.options["env"].update(DEMO_MQTT_PORT=str(broker.port), DEMO_HTTP_PORT=str(gateway.port))
    gateway.command[-1] = str(ROOT / "config/demo.json")
    gateway.start().wait_for().wait_for_broker()
    gateway.broker = broker
    return gateway


def run_line(world, line, expected):
    options = {"cwd": world.folder, "env": {**os.environ, "PATH": f"{BUILD}:{os.environ['PATH']}"}}
    if line.endswith("&"):
        command = shlex.split(line[:-1])
        world.add(Process(world.folder / "background.log", command, **options)).start()
        return
    pattern = ".*".join(map(re.escape, expected.strip().split("…")))

    def prints_it():
        result = subprocess.run(
            line, shell=True, capture_output=True, text=True, timeout=60, **options
        )
        print(line, result.stdout, result.stderr)
        return result.returncode == 0 and re.fullmatch(pattern, result.stdout.strip(), re.S)

    wait_until(prints_it, line)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks("console", page)])
def test_console_examples(world, demo, page):
    places = {
        "127.0.0.1:8080": f"127.0.0.1:{demo.port}",
        "127.0.0.1:8081": f"127.0.0.1:{free_port()}",
        "mqtt://127.0.0.1:1883": demo.broker.url,
        "/dev/ttyUSB0": world.sim("dgus").device,
        "mosquitto_pub": f"mosquitto_pub -h 127.0.0.1 -p {demo.broker.port}",
        "mosquitto_sub": f"mosquitto_sub -h 127.0.0.1 -p {demo.broker.port}",
    }

    def localise(text):
        return re.sub("|".join(map(re.escape, places)), lambda match: places[match[0]], text)

    for name in ("config", "LICENSE"):
        (world.folder / name).symlink_to(ROOT / name)
    (world.folder / "hmtgw.json").write_text(localise("".join(blocks("json", page)[:1])))
    transcript = localise("".join(blocks("console", page)))
    for line, expected in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", transcript, re.M):
        run_line(world, line, expected)


RECIPES = list(zip(blocks("json", "docs/how-to/recipes.md"), blocks("steps", "docs/how-to/recipes.md")))


@pytest.mark.parametrize("entry, steps", RECIPES, ids=[json.loads(e)["id"] for e, _ in RECIPES])
def test_recipes(world, entry, steps):
    panel = {**json.loads(entry), "timeout_ms": 3000}
    broker = world.broker()
    client = world.client(broker, "#", "$aws/#")
    gateway = world.gateway([panel], broker)
    client.wait_for(f"hmt/{panel['id']}/status", "online")
    actions = {
        "in": client.publish,
        "out": lambda topic, text: wait_until(lambda: text in client.texts(topic), text),
        "shows": lambda name, text: client.wait_for(f"hmt/{panel['id']}/state/var/{name}", text),
        "key": lambda key: gateway.act(panel["id"], "key", key=key),
        "enter": lambda kind, rest: gateway.act(
            panel["id"], "enter", type=kind, address=rest.split()[0], value=rest.split()[1]
        ),
    }
    for verb, *words in (line.split(maxsplit=2) for line in steps.splitlines()):
        actions[verb](*words)
    assert client.texts("hmt/+/error") == []


def test_websocket_examples(world, demo):
    socket = world.socket(demo)
    for line in blocks("jsonl")[0].splitlines():
        assert socket.ask(**json.loads(line))["ok"], line


def test_configuration_examples(tmp_path):
    (tmp_path / "config").symlink_to(ROOT / "config")
    (tmp_path / "table.csv").write_text(blocks("csv")[0])
    secrets = {
        name: name.lower() * 2 for name in ("MQTT_PASSWORD", "HTTP_TOKEN", "HTTP_READ_TOKEN")
    }
    examples = [json.loads(block) for block in blocks("json")]
    examples.append({"id": "p", "device": "sim", "protocol": "dgus", "variables": "table.csv"})
    path = tmp_path / "example.json"
    for example in examples:
        config = example if "panels" in example else {"panels": [example]}
        path.write_text(json.dumps(config))
        result = hmtgw("check", "--config", path, env={**os.environ, **secrets})
        assert result.returncode == 0, result.stderr


def test_shell_examples_name_real_flags_and_scripts():
    text = "".join(blocks("sh"))
    for words in re.findall(r"^(?:build/)?hmtgw run ([^#\n]*)", text, re.M):
        assert hmtgw("check", *shlex.split(words)).returncode == 0, words
    scripts = re.findall(r"\bscripts/[\w.-]*\w", "".join(PAGES.values()))
    assert scripts and [script for script in scripts if not (ROOT / script).exists()] == []


def test_the_access_list(world):
    (world.folder / "acl").write_text(blocks("acl")[0])
    broker = world.broker(f"allow_anonymous true\nacl_file {world.folder}/acl")

    def client_as(user):
        return world.client(broker, "hmt/#", prepare=lambda paho: paho.username_pw_set(user))

    platform, dashboard = client_as("platform"), client_as("dashboard")
    panel = {
        "id": "oven",
        "device": "sim",
        "protocol": "topway",
        "variables": [{"name": name, "address": f"8000{2 * i}"} for i, name in enumerate("ab")],
    }
    gateway = world.gateway([panel], broker, name="edge1", mqtt={"username": "edge1"})
    dashboard.wait_for("hmt/oven/status", "online")
    dashboard.publish("hmt/oven/var/b", "9")
    platform.publish("hmt/oven/cmd/beep", "100")
    platform.publish("hmt/oven/var/a", "5")
    dashboard.wait_for("hmt/oven/state/var/a", "5")
    assert gateway.get("oven/var/b?fresh=1")["value"] == 0
    assert gateway.act("oven", "status")["beeps"] == 0


def test_links():
    for page, text in PAGES.items():
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            path = (ROOT / page).parent / target if target else ROOT / page
            assert path.exists(), f"{page}: {target}"
            if anchor:
                assert anchor in anchors(path), f"{page}: {anchor}"
    manual = [page for page in PAGES if page != "README.md"]
    assert [page for page in manual if f"({page})" not in PAGES["README.md"]] == []


def test_every_route_is_described():
    routes_source = (ROOT / "src/http/routes/routes.c").read_text()
    routes = re.findall(r'\{"(GET|POST)", (?:PANEL )?"(.*?)"', routes_source)
    assert routes
    for method, path in routes:
        assert f"`{method} {path}`" in PAGES["docs/reference/http.md"]


@pytest.mark.parametrize(
    "function, page", [("command_reference", "commands"), ("key_reference", "keys")]
)
def test_the_generated_references_are_current(function, page):
    sys.path.insert(0, str(ROOT / "scripts"))
    generate = runpy.run_path(str(ROOT / "scripts/generate"))
    assert generate[function](HMTGW) == PAGES[f"docs/reference/{page}.md"], "run scripts/generate"


def test_every_key_and_environment_variable_is_described():
    def keys_in(schema):
        for name, member in schema.get("properties", {}).items():
            yield name
            yield from keys_in(member)

    schema = json.loads(hmtgw("schema").stdout)
    names = {name for part in (schema, *schema["definitions"].values()) for name in keys_in(part)}
    sources = "".join(path.read_text() for path in ROOT.glob("src/**/*.c"))
    variables = re.findall(r'\.environment = "(\w+)"', sources)
    assert variables
    reference = PAGES["docs/reference/keys.md"]
    assert [name for name in (*names, *variables) if f"`{name}`" not in reference] == []
    assert set(re.findall(r"\{(\w+)\}", reference)) <= {"value", "values"}, "a mistyped placeholder"


def test_the_example_row_is_a_real_one():
    def single_spaced(text):
        return " ".join(text.split())

    source = (ROOT / "src/protocol/topway/commands.c").read_text()
    assert single_spaced(blocks("c")[0]) in single_spaced(source)
