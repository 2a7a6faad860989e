"""The gateway as users get it: from the package, from a clone, and from scripts/demo."""
import os
import re
import shutil
import signal
import subprocess

import pytest
from harness import BUILD, ROOT, Client, Process, free_port, hmtgw, is_listening, tool


def run(*words, **options):
    result = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def assert_does_its_job(world, prefix):
    program = prefix / "bin/hmtgw"
    run(program, "check", "--config", prefix / "share/hmtgw/demo.json", cwd="/")
    broker = world.broker()
    client, sim = world.client(broker), world.sim("topway")
    gateway = world.gateway(
        [sim.entry(timeout_ms=3000)], broker, program=program, process={"cwd": "/"}
    )
    client.wait_for("hmt/p/status", "online")
    client.publish("hmt/p/n16/0x080000", "42")
    sim.wait_for("n16/0x080000", 42)
    sim.act("touch", x=3, y=4)
    assert client.objects("hmt/p/event/touch")[0]["x"] == 3
    assert b"<title>" in gateway.raw("GET", "/").data
    assert (prefix / "lib/systemd/system/hmtgw.service").exists()
    assert (prefix / "share/man/man1/hmtgw.1").exists()
    assert (prefix / "share/man/man5/hmtgw.json.5").exists()


def test_the_package(world, tmp_path):
    run("cpack", "-G", "DEB", "-B", tmp_path, "--config", BUILD / "CPackConfig.cmake", cwd=tmp_path)
    (package,) = tmp_path.glob("hmtgw_*.deb")
    depends = run("dpkg-deb", "--field", package, "Depends")
    libraries = ["libmosquitto1", "libmicrohttpd12", "libserialport0", "libwslay1", "libsqlite3-0"]
    for name in [*libraries, "libprotobuf-c1"]:
        assert name in depends
    run("dpkg-deb", "--extract", package, tmp_path / "root")
    assert_does_its_job(world, tmp_path / "root/usr")


class Machine:
    """Runs the package's scripts in namespaces where /etc, /var and /run are folders of the test's.
    It starts with the user and the configuration in place, as before an upgrade."""

    UNSHARE = ["unshare", "--map-root-user", "--mount"]

    def __init__(self, folder):
        self.folder = folder
        for name in ("etc/hmtgw", "var", "run"):
            (folder / name).mkdir(parents=True)
        (folder / "etc/passwd").write_text("hmtgw:x:999:999::/var/lib/hmtgw:/usr/sbin/nologin\n")
        (folder / "etc/hmtgw/hmtgw.json").write_text("{}")
        self.secrets = folder / "etc/hmtgw/environment"

    def run(self, script, action):
        mounts = "mount -n --bind var /var; mount -n --bind run /run; mount -n --bind etc /etc"
        command = [ROOT / "packaging/debian" / script, action]
        shell = ["sh", "-ec", f'{mounts}; sh "$@"', "-"]
        run(*self.UNSHARE, *shell, *command, cwd=self.folder, umask=0)


@pytest.fixture
def machine(tmp_path):
    trial = [*Machine.UNSHARE, "mount", "-n", "--bind", tmp_path, tmp_path]
    if subprocess.run(trial, capture_output=True).returncode != 0:
        pytest.skip("this user may not make a mount namespace")
    return Machine(tmp_path)


def permissions(path):
    return path.stat().st_mode & 0o777


def test_the_package_creates_a_file_for_secrets_that_only_root_can_read(machine):
    machine.run("postinst", "configure")
    assert permissions(machine.secrets) == 0o600
    assert all(line.startswith("#") for line in machine.secrets.read_text().splitlines())


@pytest.mark.parametrize("before, after", [(0o644, 0o640), (0o666, 0o660), (0o600, 0o600)], ids=oct)
def test_an_upgrade_keeps_the_secrets_and_closes_them_to_others(machine, before, after):
    machine.secrets.write_text("PASSWORD=mine\n")
    machine.secrets.chmod(before)
    machine.run("postinst", "configure")
    assert permissions(machine.secrets) == after
    assert machine.secrets.read_text() == "PASSWORD=mine\n"


def test_the_package_leaves_a_file_alone_that_the_secrets_only_link_to(machine):
    shared = machine.folder / "etc/environment"
    shared.write_text("LANG=C\n")
    shared.chmod(0o644)
    machine.secrets.symlink_to("../environment")
    machine.run("postinst", "configure")
    machine.run("postrm", "purge")
    assert permissions(shared) == 0o644


def test_only_a_purge_deletes_the_secrets(machine):
    machine.secrets.write_text("PASSWORD=mine\n")
    machine.run("postrm", "remove")
    assert machine.secrets.exists()
    machine.run("postrm", "purge")
    assert not machine.secrets.parent.exists()


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="not a git checkout")
def test_a_clone(world, tmp_path):
    clone = tmp_path / "clone"
    run("git", "clone", f"file://{ROOT}", clone)
    build = clone / "build"
    run("cmake", "-S", clone, "-B", build, "-DBUILD_TESTING=OFF", "-DCMAKE_BUILD_TYPE=Debug")
    run("cmake", "--build", build, "--parallel", os.cpu_count())
    run("cmake", "--install", build, "--prefix", tmp_path / "prefix")
    shutil.rmtree(clone)
    assert_does_its_job(world, tmp_path / "prefix")


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_understands_the_unit(tmp_path):
    unit = tmp_path / "hmtgw.service"
    packaged = (ROOT / "packaging/hmtgw.service").read_text()
    unit.write_text(packaged.replace("ExecStart=hmtgw", f"ExecStart={BUILD}/hmtgw"))
    result = subprocess.run(
        ["systemd-analyze", "verify", "--man=no", unit], capture_output=True, text=True
    )
    assert "hmtgw.service" not in result.stderr


def test_the_manual_page_has_every_command_and_flag():
    page = run(
        tool("groff"), "-man", "-ww", "-Tascii", "-P-cbou", "-rHY=0", ROOT / "packaging/hmtgw.1"
    )
    commands = re.findall(r"^  (\w+) ", hmtgw("--help").stdout, re.MULTILINE)
    assert "run" in commands
    for command in commands:
        assert f"hmtgw {command}" in page
        flags = re.findall(r"^  (--[\w-]+)", hmtgw(command, "--help").stdout, re.MULTILINE)
        assert [flag for flag in flags if flag not in page] == []


def switch_the_devices_from_each_panel(client):
    def all_show(name, value):
        for panel in ("demo", "demo-dgus", "demo-ta"):
            client.wait_for(f"hmt/{panel}/state/var/{name}", value)

    all_show("lamp", "ON")
    client.publish("hmt/demo/sim/enter", {"type": "n16", "address": "080014", "value": 0})
    all_show("lamp", "OFF")
    client.publish("hmt/demo-dgus/sim/page", "1")
    client.publish("hmt/demo-dgus/sim/touch", {"x": 50, "y": 230})
    all_show("lamp", "ON")
    client.publish("hmt/demo-dgus/sim/touch", {"x": 280, "y": 230})
    all_show("thermostat", "20.5")
    client.publish("hmt/demo-ta/sim/key", "3")
    all_show("thermostat", "21")
    client.publish("hmt/demo/sim/enter", {"type": "n16", "address": "080016", "value": 990})
    all_show("thermostat", "30")


def test_the_demo_and_the_lines_it_prints(world, tmp_path):
    ports = {"DEMO_MQTT_PORT": free_port(), "DEMO_HTTP_PORT": free_port()}
    environment = {
        **os.environ,
        **{name: str(port) for name, port in ports.items()},
        "HMTGW_BUILD": str(BUILD),
    }
    demo = world.add(
        Process(
            tmp_path / "demo.log",
            [ROOT / "scripts/demo"],
            env=environment,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
    ).start()
    demo.wait_for_log("Ctrl-C")
    client = Client(ports["DEMO_MQTT_PORT"])
    for panel in ("demo", "demo-dgus", "demo-ta"):
        client.wait_for(f"hmt/{panel}/state/var/temperature", "21.5")
        client.wait_for(f"hmt/{panel}/state/var/thermostat", "20")
    for line in re.findall(r"^  ((?:mosquitto_pub|curl) .*)", demo.log, re.MULTILINE):
        run("sh", "-c", line)
    client.wait_for("hmt/demo/state/n16/0x080000", "42")
    client.wait_for("hmt/demo/state/var/message", "Hello")
    for panel in ("demo", "demo-dgus", "demo-ta"):
        client.wait_for(f"hmt/{panel}/state/var/temperature", "23.4")
    assert client.objects("hmt/demo/event/touch")[0]["x"] == 120
    switch_the_devices_from_each_panel(client)
    client.stop()
    os.killpg(demo.child.pid, signal.SIGINT)
    assert demo.child.wait(30) == 0
    assert not any(map(is_listening, ports.values()))
