"""What a new user tries first, and the slips that go with it."""
import json
import re

import pytest
from harness import HMTGW, ROOT, Gateway, free_port, hmtgw, wait_until

PROJECT = ROOT / "config/demo-project"


def run_with(world, *flags):
    gateway = world.add(Gateway(world.folder, []))
    gateway.command = [HMTGW, "run", "--listen", f"127.0.0.1:{gateway.port}", *map(str, flags)]
    return gateway.start().wait_for()


def check(folder, **keys):
    panel = {"id": "p", "device": "sim", "protocol": "dgus", **keys}
    (folder / "c.json").write_text(json.dumps({"panels": [panel]}))
    return hmtgw("check", "--config", folder / "c.json")


def test_help_and_version_are_commands():
    assert hmtgw("help").stdout == hmtgw("--help").stdout != ""
    assert hmtgw("help", "import").stdout == hmtgw("import", "--help").stdout != ""
    assert hmtgw("version").stdout == hmtgw("-v").stdout == hmtgw("--version").stdout != ""


def test_only_what_is_close_is_suggested(tmp_path):
    assert 'did you mean "check"' in hmtgw("chekc").stderr
    assert 'did you mean "baud"' in check(tmp_path, baudrate=9600).stderr
    assert "did you mean --device" in hmtgw("run", "--devise=x").stderr
    far = [hmtgw("start"), hmtgw("-x"), hmtgw("run", "--port", "x"), check(tmp_path, backlight=5)]
    assert [each.stderr for each in far if each.returncode != 2 or "mean" in each.stderr] == []


@pytest.mark.parametrize("path", ["var/x/set", "x/set"])
def test_a_topic_that_ends_in_set_gets_a_hint(stack, path):
    it = stack("dgus", panel={"variables": [{"name": "x", "address": "5000"}]})
    it.client.wait_for("hmt/_gateway/gw/status", "online")
    it.client.publish(f"hmt/p/{path}", "5")
    assert "on hmt/p/var/x" in it.client.objects("hmt/p/error")[0]["error"]["message"]
    assert it.sim.peek("n16/0x5000") == 0


def test_a_full_import_runs_as_it_is(world):
    broker = world.broker()
    client = world.client(broker)
    result = hmtgw("import", "--full", "--broker", broker.url, PROJECT.name, cwd=PROJECT.parent)
    config = json.loads(result.stdout)
    assert len(result.stdout.splitlines()) < 20
    world.gateway(config["panels"], mqtt=config["mqtt"])
    client.wait_for("hmt/panel/state/var/value_5000", "0")


def test_run_takes_a_project(world):
    assert run_with(world, "--project", PROJECT).get("panel/layout")["displays"]


def test_run_probes_without_a_protocol_and_keeps_the_result_at_a_reload(world):
    sim = world.sim("dgus", "--framing", "crc")
    gateway = run_with(world, "--device", sim.device)
    gateway.reload()
    gateway.put("panel/n16/0x5000", 7)
    sim.wait_for("n16/0x5000", 7)
    flags = ["--device", sim.device, "--listen", f"127.0.0.1:{gateway.port}"]
    assert hmtgw("health", *flags).returncode == 0


def test_run_says_so_if_probing_fails():
    result = hmtgw("run", "--device", f"tcp://127.0.0.1:{free_port()}")
    assert result.returncode == 1 and "no --protocol was given" in result.stderr


@pytest.mark.parametrize(
    "keys, cause",
    [
        ({"address": "0004", "source": {"topic": "t"}}, '"allow"'),
        ({"address": "5000", "labels": {"70000": "big"}}, "can never be shown"),
        ({"address": "5000", "min": 40000}, "no value between"),
    ],
)
def test_check_refuses_what_run_can_only_log(world, tmp_path, keys, cause):
    variables = [{"name": "v", **keys}]
    result = check(tmp_path, variables=variables)
    assert (result.returncode, result.stdout) == (2, "") and cause in result.stderr
    panel = {"id": "p", "device": "sim", "protocol": "dgus", "variables": variables}
    world.gateway([panel]).wait_for_log(cause)


def test_check_says_where_a_text_is_not_escaped(tmp_path):
    name = {"name": "v", "address": "5000", "length": 8}
    result = check(tmp_path, variables=[{**name, "target": {"topic": "t", "payload": "a={value}"}}])
    assert result.returncode == 0 and "without any escaping" in result.stderr


def test_the_first_example_writes_what_the_demo_shows(world):
    path = re.search(r"mosquitto_pub -t hmt/demo/(\S+)", (ROOT / "README.md").read_text())[1]
    resolved = json.loads(hmtgw("check", "--config", ROOT / "config/demo.json").stdout)
    gateway = world.gateway(resolved["panels"][:1]).wait_for()
    layout = gateway.get("demo/layout")
    shown = [each.get("address") for each in layout["displays"] if each["page"] == 0]
    variables = {f"var/{each['name']}": each for each in resolved["panels"][0]["variables"]}
    assert variables[path]["address"] in shown and "source" not in variables[path]
    wait_until(lambda: gateway.get(f"demo/{path}"))


@pytest.mark.parametrize(
    "target, cause",
    [
        ({"topic": "hmt/p/cmd/input", "payload": {"variable": "v"}}, "cause the next one"),
        ({"topic": "hmt/p/var/w/set"}, "has no variable"),
        ({"topic": "hmt/p/var/w"}, "would show the secret"),
    ],
)
def test_check_refuses_a_target_that_cannot_work(tmp_path, target, cause):
    variables = [{"name": "v", "address": "5000", "secret": True, "target": target}]
    variables.append({"name": "w", "address": "5001"})
    panel = {"id": "p", "device": "sim", "protocol": "dgus", "variables": variables}
    (tmp_path / "c.json").write_text(json.dumps({"mqtt": {"url": "broker"}, "panels": [panel]}))
    result = hmtgw("check", "--config", tmp_path / "c.json")
    assert result.returncode == 2 and cause in result.stderr
