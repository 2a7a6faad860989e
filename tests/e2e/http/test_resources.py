"""The gateway under limits on descriptors and threads."""
import json
import resource
import subprocess

import pytest
from conftest import LONG_TIMEOUT
from harness import HMTGW, SANITIZED
from test_security import connect


def panels(count):
    return [
        {"id": f"p{i}", "device": "sim", "protocol": "dgus", **LONG_TIMEOUT} for i in range(count)
    ]


def limit(gateway, kind, value):
    resource.prlimit(gateway.child.pid, kind, (value, value))


def assert_reload_changes_nothing(gateway, cause):
    gateway.put("p0/n16/5000", 7)
    gateway.config["panels"] = panels(300)[1:]
    gateway.reload("nothing has changed")
    assert cause in gateway.log and len(gateway.get("/api/v1/panels")) == 2
    assert gateway.get("p0/n16/5000?fresh=1") == {"value": 7}
    gateway.config["panels"] = panels(5)
    gateway.reload()
    assert gateway.wait_for().put("p4/n16/5000", 1)["value"] == 1


def test_a_reload_beyond_the_descriptors(world):
    gateway = world.gateway(panels(2)).wait_for()
    limit(gateway, resource.RLIMIT_NOFILE, 128)
    assert_reload_changes_nothing(gateway, "ulimit -n")


@pytest.mark.skipif(SANITIZED, reason="sanitizers need more memory than the cap")
def test_a_reload_beyond_the_threads(world):
    gateway = world.gateway(panels(2)).wait_for()
    limit(gateway, resource.RLIMIT_DATA, 100 << 20)
    assert_reload_changes_nothing(gateway, "more threads")


def test_lines_that_are_not_open_do_not_count_as_held(world):
    gateway = world.gateway([{**each, "device": each["id"]} for each in panels(40)])
    limit(gateway, resource.RLIMIT_NOFILE, 150)
    gateway.config["panels"] = panels(40)
    gateway.reload("nothing has changed")
    assert gateway.get("p0")["simulated"] is False


def test_idle_clients_leave_a_descriptor_for_the_health_check(world):
    gateway = world.gateway(panels(2), http={"idle_timeout_s": 600}).wait_for()
    limit(gateway, resource.RLIMIT_NOFILE, 64)
    idle = [connect(gateway) for _ in range(100)]
    assert gateway.get("/healthz") == {"status": "ok"}
    for each in idle:
        each.close()


def test_a_start_beyond_the_descriptors(tmp_path):
    path = tmp_path / "config.json"
    path.write_text(json.dumps({"panels": panels(100), "http": False}))
    command = ["prlimit", "--nofile=128", HMTGW, "run", "--config", path]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert result.returncode == 1 and "ulimit -n" in result.stderr


@pytest.mark.skipif(SANITIZED, reason="sanitizers need descriptors of their own")
def test_a_look_up_without_a_descriptor_ends_nothing(world):
    sim = world.sim("dgus", tcp=True)
    gateway = world.gateway([sim.entry(**LONG_TIMEOUT)]).wait_for()
    before = resource.prlimit(gateway.child.pid, resource.RLIMIT_NOFILE)
    resource.prlimit(gateway.child.pid, resource.RLIMIT_NOFILE, (8, before[1]))
    sim.stop()
    gateway.wait_for_log("Too many open files")
    resource.prlimit(gateway.child.pid, resource.RLIMIT_NOFILE, before)
    sim.start()
    assert gateway.wait_for().put("p/n16/5000", 1)["value"] == 1
