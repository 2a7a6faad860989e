"""The manual is true: its examples run, its links lead somewhere, and it leaves nothing out.

Blocks marked `console` run against the demo, and `…` in their output stands for anything.
test_recipes.py acts out the blocks marked `steps`.
"""
import json
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys

import jsonschema
import pytest
from harness import BUILD, HMTGW, ROOT, Gateway, Process, free_port, hmtgw, tool, wait_until

PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text()
    for path in [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]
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
    """What scripts/demo runs."""
    broker = world.broker()
    client = world.client(broker, "#")
    client.publish("sensors/kitchen", '{"temperature": 21.5}', retain=True)
    devices = [ROOT / "scripts/demo-devices", str(broker.port)]
    world.add(Process(world.folder / "devices.log", devices)).start()
    wait_until(lambda: client.texts("devices/thermostat"))
    gateway = world.add(Gateway(world.folder, [], process={"env": dict(os.environ)}))
    gateway.options["env"].update(DEMO_MQTT_PORT=str(broker.port), DEMO_HTTP_PORT=str(gateway.port))
    gateway.command[-1] = str(ROOT / "config/demo.json")
    gateway.start().wait_for().wait_for_broker()
    gateway.broker, gateway.client = broker, client
    for name in ("config", "LICENSE"):
        (world.folder / name).symlink_to(ROOT / name)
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

    # The guide has its reader save each configuration as hmtgw.json.
    for language, block in re.findall(r"^```(json|console)\n(.*?)^```", PAGES[page], re.M | re.S):
        if language == "json":
            (world.folder / "hmtgw.json").write_text(localise(block))
        for line, expected in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", localise(block), re.M):
            run_line(world, line, expected)


def test_the_example_of_each_route(world, demo):
    examples = blocks("sh", "docs/reference/routes.md")
    assert examples
    for example in examples:
        line = example.strip().replace(":8080", f":{demo.port}")
        run_line(world, line.replace("curl", "curl --fail --silent") + " >/dev/null", "")


def test_every_topic_is_described(world, demo):
    for topic, payload in {
        "hmt/demo/cmd/backlight": "40",
        "hmt/demo/sim/touch": '{"x": 120, "y": 80}',
        "hmt/demo/set": '{"mode": "no such label"}',
    }.items():
        demo.client.publish(topic, payload)
    for topic in ("result", "error", "event/touch", "state/backlight"):
        wait_until(lambda: demo.client.texts(f"hmt/demo/{topic}"), topic)
    described = re.findall(r"^\| `(hmt/.*?)`", PAGES["docs/reference/mqtt.md"], re.M)
    pattern = "|".join(described).replace("<type>/<address>", r"\w+/0x\w+")
    pattern = re.sub(r"<\w+>", "[^/]+", pattern)
    seen = {each.topic for each in demo.client.messages if each.topic.startswith("hmt/")}
    assert [topic for topic in seen if not re.fullmatch(pattern, topic)] == []


def test_websocket_examples(world, demo):
    socket = world.socket(demo)
    for line in blocks("jsonl")[0].splitlines():
        assert socket.ask(**json.loads(line))["ok"], line


def copy_certificates(certificates, folder):
    """Under the names that the examples use."""
    for name in ("ca.crt", "edge1.crt", "edge1.key"):
        shutil.copy(certificates / name.replace("edge1", "client"), folder / name)


def test_configuration_examples(tmp_path, certificates):
    (tmp_path / "config").symlink_to(ROOT / "config")
    (tmp_path / "table.csv").write_text(blocks("csv")[0])
    copy_certificates(certificates, tmp_path)
    path = tmp_path / "example.json"
    for block in blocks("json"):
        secrets = {name: name.lower() * 2 for name in re.findall(r"\$\{(\w+)\}", block)}
        path.write_text(block if '"panels":' in block else f'{{"panels": [{block}]}}')
        result = hmtgw("check", "--config", path, env={**os.environ, **secrets})
        assert result.returncode == 0, (block, result.stderr)


def test_the_tls_example_reaches_a_broker(world, certificates):
    (example,) = [each for each in blocks("json", "docs/how-to/brokers.md") if "cert_file" in each]
    copy_certificates(certificates, world.folder)
    broker = world.broker(
        f"allow_anonymous true\nrequire_certificate true\ncafile {certificates}/ca.crt\n"
        f"certfile {certificates}/server.crt\nkeyfile {certificates}/server.key"
    )
    config = json.loads(example.replace("broker.example.org:8883", f"127.0.0.1:{broker.port}"))
    world.gateway(config.pop("panels"), **config).wait_for_log("connected to mqtts://")


def test_shell_examples_name_real_flags_and_scripts():
    text = "".join(blocks("sh"))
    for words in re.findall(r"^(?:build/)?hmtgw run ([^#\n]*)", text, re.M):
        assert hmtgw("check", *shlex.split(words), cwd=ROOT).returncode == 0, words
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
    index = PAGES["docs/README.md"]
    manual = [page.removeprefix("docs/") for page in PAGES if page.startswith("docs/")]
    assert [page for page in manual if f"({page})" not in index] == ["README.md"]


def test_the_pages_that_the_code_names_exist():
    named = {name for text in sources().values() for name in re.findall(r"docs/[\w/-]+\.md", text)}
    assert named and named - set(PAGES) == set()


def sources():
    return {path: path.read_text() for path in ROOT.glob("src/**/*.[ch]")}


def test_the_quoted_log_lines_are_real():
    # Adjacent string literals are joined, as the compiler does.
    messages = re.sub(r'(?<!\\)"\s+"', "", "".join(sources().values())).replace('\\"', '"')
    quotations = re.findall(r"^> (.*)", PAGES["docs/how-to/troubleshooting.md"], re.M)
    assert quotations
    for quotation in quotations:
        pattern = r"%[^\"]*?".join(map(re.escape, quotation.split("…")))
        assert re.search(pattern, messages), quotation


def test_every_route_is_described():
    routes_source = (ROOT / "src/http/routes/routes.c").read_text()
    routes = re.findall(r'\{"(GET|POST|PUT)", (PANEL )?"(.*?)"', routes_source)
    assert routes
    for method, panel, path in routes:
        start = "/api/v1/panels/{id}" if panel else ""
        assert f"`{method} {start}{path}`" in PAGES["docs/reference/routes.md"]


def test_the_generated_files_are_current():
    sys.path.insert(0, str(ROOT / "scripts"))
    for path, text in runpy.run_path(str(ROOT / "scripts/generate"))["texts"](HMTGW).items():
        assert text == (ROOT / path).read_text(), f"{path}: run scripts/generate"


def keys_in(schema):
    for name, member in schema.get("properties", {}).items():
        yield name, member
        yield from keys_in(member)


def all_keys(schema):
    return [key for part in (schema, *schema["definitions"].values()) for key in keys_in(part)]


def test_every_key_and_environment_variable_is_described():
    names = {name for name, _ in all_keys(json.loads(hmtgw("schema").stdout))}
    variables = re.findall(r'\.environment = "(\w+)"', "".join(sources().values()))
    assert variables
    reference = PAGES["docs/reference/keys.md"]
    assert [name for name in (*names, *variables) if f"`{name}`" not in reference] == []
    placeholders = set(re.findall(r"(?<!\$)\{(\w+)\}", reference))
    assert placeholders <= {"value", "values"}, "a mistyped placeholder"
    command = [tool("groff"), "-man", "-ww", "-Tutf8", "-P-cbou", ROOT / "packaging/hmtgw.json.5"]
    page = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    assert page.stderr == ""
    assert [name for name in (*names, *variables) if name not in page.stdout] == []


def test_the_example_of_each_key_fits_the_schema():
    schema = json.loads(hmtgw("schema").stdout)
    for _, member in all_keys(schema):
        jsonschema.validate(member["examples"][0], {**member, "definitions": schema["definitions"]})


def test_the_example_row_is_a_real_one():
    def single_spaced(text):
        return " ".join(text.split())

    source = (ROOT / "src/protocol/topway/commands.c").read_text()
    assert single_spaced(blocks("c")[0]) in single_spaced(source)
