"""The command line, the configuration and its CSV tables."""
import json
import os
import signal
import socket
import sqlite3

import jsonschema
import pytest
from harness import HMTGW, ROOT, TIMEOUT, Process, free_port, hmtgw, wait_until

PANEL = {"id": "p", "device": "sim", "protocol": "dgus"}


def check(folder, config, **options):
    path = folder / "config.json"
    path.write_bytes(config if isinstance(config, bytes) else json.dumps(config).encode())
    return hmtgw("check", "--config", path, **options)


def with_variables(*variables, **keys):
    return {"panels": [{**PANEL, "variables": list(variables), **keys}]}


def test_usage():
    for command in ([], ["run"], ["check"], ["probe"], ["import"], ["sim"], ["health"]):
        assert "Usage: hmtgw" in hmtgw(*command, "--help").stdout
        assert hmtgw(*command, "--version").stdout.startswith("hmtgw 0.")
    for words, hint in (
        ([], "Usage"),
        (["rnu"], '"run"'),
        (["run"], "--config"),
        (["run", "--devcie", "x"], "--device"),
        (["run", "--config"], "FILE"),
        (["run", "--config", "/no/file"], "/no/file"),
        (["import"], "folder"),
        (["run", "--config", "x", "--id", "y"], "alone"),
        (["sim", "--protocol", "ta"], "--link"),
    ):
        wrong = hmtgw(*words)
        assert (wrong.returncode, wrong.stdout) == (2, "") and hint in wrong.stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le"])
def test_files_as_editors_save_them(tmp_path, encoding):
    text = (
        '// a comment, with "quotes"\r\n'
        '{"mqtt": {"url": "mqtt://${BROKER}", "username": "${NOBODY:-u}",'
        ' "password": "a//b,]",},\r\n'
        ' /* more */ "state_dir": "state",'
        ' "panels": [{"id": "p", "device": "tty", "protocol": "topway",\r\n'
        ' "variables": [{"name": "t", "address": "8000a", "unit": "°C"},],},],}'
    )
    resolved = json.loads(check(tmp_path, text.encode(encoding), env={"BROKER": "b:1"}).stdout)
    wanted = {"url": "mqtt://b:1", "username": "u", "prefix": "hmt"}
    assert wanted.items() <= resolved["mqtt"].items()
    assert "a//b" not in json.dumps(resolved) and resolved["state_dir"] == str(tmp_path / "state")
    panel = resolved["panels"][0]
    wanted = {
        "device": str(tmp_path / "tty"),
        "baud": 115200,
        "acks": "auto",
        "window": "auto",
        "encoding": "cp437",
    }
    assert wanted.items() <= panel.items()
    wanted = {"type": "n16", "address": "0x08000A", "unit": "°C", "restore": True}
    assert wanted.items() <= panel["variables"][0].items()


@pytest.mark.parametrize(
    "config, words",
    [
        ({"panels": [{**PANEL, "baudrate": 1}]}, ["panels[0].baudrate", '"baud"']),
        ({"panels": [{**PANEL, "frame_gap_ms": -1}]}, ["panels[0].frame_gap_ms", "0 to 1000"]),
        (
            {"panels": [], "mqtt": {"url": "mqtt://a", "pasword": "x"}},
            ["mqtt.pasword", '"password"'],
        ),
        ({"panels": [], "mqtt": {"url": "http://a"}}, ["mqtt", "mqtt://"]),
        ({"panels": [], "name": "${UNSET_NAME}"}, ["UNSET_NAME"]),
        (b'{"panels": [\n\n}', ["line 3"]),
        (b'{"panels": [], "panels": []}', ["duplicate"]),
        ({"panels": [PANEL, PANEL]}, ["panels[1]", "panels[0]"]),
        ({"panels": [{**PANEL, "id": "a/b"}]}, ["panels[0]", "id"]),
        ({"panels": [{**PANEL, "protocol": "nextion"}]}, ["topway, dgus, ta"]),
        ({"panels": [{**PANEL, "framing": "length"}]}, ["framing"]),
        ({"panels": [{**PANEL, "encoding": "klingon"}]}, ["gbk"]),
        ({"panels": [{**PANEL, "allow": ["all"]}]}, ["system, storage, raw"]),
        ({"panels": [{**PANEL, "canary": "0004"}]}, ["canary"]),
        (with_variables({"name": "a", "address": 4096}), ["variables[0].address", "quotes"]),
        (
            with_variables({"name": "a", "address": "1000"}, {"name": "a", "address": "1001"}),
            ["variables[1]", "variables[0]"],
        ),
        (
            with_variables(
                {"name": "a", "address": "1000", "type": "n32"}, {"name": "b", "address": "1001"}
            ),
            ["variables[1]", "variables[0]", "overlaps"],
        ),
        (
            with_variables(
                {"name": "a", "address": "1000", "bit": 9},
                {"name": "b", "address": "1000", "byte": "high"},
            ),
            ["overlaps"],
        ),
        (with_variables({"name": "a", "address": "1000"}, canary="1000"), ["canary"]),
        (with_variables({"name": "a", "address": "1000", "bit": 16}), ["bit 16"]),
        (with_variables({"name": "a", "address": "1000", "scale": 0}), ["scale"]),
        (
            with_variables({"name": "a", "address": "1000", "source": {"topic": "a/b+"}}),
            ["source.topic"],
        ),
        (with_variables({"name": "a"}, protocol="ta"), ["field"]),
        (
            with_variables({"name": "a", "unit": "☃", "field": {"x": 1, "y": 1}}, protocol="ta"),
            ["☃"],
        ),
    ],
)
def test_mistakes_name_their_place_and_remedy(tmp_path, config, words):
    refused = check(tmp_path, config)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert all(word in refused.stderr for word in ["config.json", *words]), refused.stderr


def test_the_schema_is_true_and_the_examples_pass(tmp_path):
    schema = json.loads((ROOT / "config/hmtgw.schema.json").read_text())
    assert schema == json.loads(hmtgw("schema").stdout), "run scripts/generate"
    examples = [path for path in (ROOT / "config").glob("*.json") if "schema" not in path.name]
    assert len(examples) >= 3
    for path in examples:
        resolved = hmtgw("check", "--config", path, env={"MQTT_PASSWORD": "a", "HTTP_TOKEN": "b"})
        assert resolved.returncode == 0, resolved.stderr
        jsonschema.validate(json.loads(resolved.stdout), schema)
        resolved_again = check(tmp_path, resolved.stdout.encode())
        assert json.loads(resolved_again.stdout) == json.loads(resolved.stdout)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"panels": [{**PANEL, "baudrate": 1}]}, schema)


def read_table(folder, table):
    (folder / "vars.csv").write_bytes(table)
    return check(folder, {"panels": [{**PANEL, "variables": "vars.csv"}]})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_tables_as_spreadsheets_save_them(tmp_path, encoding, separator):
    rows = [
        ["Oven, line 2"],
        [],
        ["Unit", " ADDRESS ", "Name", "Scale", "Labels", "Source topic", "Comment", ""],
        ["°C", "1000", "température", '"0,1"', "", "a/b", '"says ""hi""\nand more"', ""],
        [""] * 8,
        ["", "0x1E03", "mode", "", '"0=off; 1=on"'],
    ]
    table = "\r\n".join(separator.join(row) for row in rows).encode(encoding)
    first, second = json.loads(read_table(tmp_path, table).stdout)["panels"][0]["variables"]
    wanted = {
        "name": "température",
        "address": "0x1000",
        "scale": 0.1,
        "unit": "°C",
        "source": {"topic": "a/b"},
    }
    assert wanted.items() <= first.items()
    assert (second["address"], second["labels"]) == ("0x1E03", {"0": "off", "1": "on"})


@pytest.mark.parametrize(
    "table, words",
    [
        ("name;address\na;1000\n\nb;1,00E+03", ["row 4", "spreadsheet", "0x"]),
        ("name;address;poll_ms\na;1000;1.000", ["row 2", "thousands"]),
        ("name;address;max\na;1000;1,500", ["row 2", "thousands"]),
        ("name,address,scale\na,1000,0,1", ["row 2", "more cells"]),
        ("name,address,sacle\na,1000,2", ['"scale"']),
        ("a,1000", ["header"]),
        ("name,address\na,1000\nb,1000", ["row 3", "row 2"]),
    ],
)
def test_doubtful_tables_are_refused_with_their_row(tmp_path, table, words):
    refused = read_table(tmp_path, table.encode())
    assert refused.returncode == 2, refused.stderr
    assert all(word in refused.stderr for word in ["vars.csv", *words]), refused.stderr


@pytest.mark.parametrize(
    "name, encoding, status",
    [("温度", "gbk", 2), ("온도", "cp949", 2), ("жара", "cp1251", 2), ("Größe", "cp1252", 0)],
)
def test_a_code_page_is_never_guessed_in_silence(tmp_path, name, encoding, status):
    result = read_table(tmp_path, f"name,address\n{name},1000".encode(encoding))
    assert result.returncode == status and "CSV UTF-8" in result.stderr


def test_one_panel_from_flags_and_the_environment(world):
    broker, port = world.broker(), free_port()
    client = world.client(broker)
    (world.folder / "token").write_text("s3cret\n")
    environment = {
        **os.environ,
        "HMTGW_PROTOCOL": "topway",
        "HMTGW_TOKEN_FILE": str(world.folder / "token"),
        "HMTGW_LISTEN": f"127.0.0.1:{port}",
        "HMTGW_DEVICE": "sim",
        "HMTGW_LOG_FORMAT": "json",
    }
    assert hmtgw("health", env=environment).returncode == 1
    command = [HMTGW, "run", "--id", "oven", f"--broker={broker.url}"]
    gateway = world.add(Process(world.folder / "log", command, env=environment)).start()
    client.wait_for("hmt/oven/status", "online")
    assert hmtgw("health", env=environment).stdout == "ok\n"
    assert "token" in json.loads(hmtgw("check", env=environment).stdout)["http"]
    assert gateway.stop() == 0
    entries = [json.loads(line) for line in gateway.log.splitlines()]
    for entry in entries:
        entry.pop("time", None)
    assert {"level": "info", "subject": "oven", "message": "online"} in entries


def test_systemd_is_notified_of_readiness_reloads_and_a_stuck_thread(world):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(world.folder / "notify"))
        manager.settimeout(TIMEOUT)
        environment = {
            **os.environ,
            "NOTIFY_SOCKET": manager.getsockname(),
            "WATCHDOG_USEC": "400000",
        }
        gateway = world.gateway([PANEL], state_dir="state", process={"env": environment})
        assert [manager.recv(64), manager.recv(64)] == [b"READY=1", b"WATCHDOG=1"]
        gateway.send(signal.SIGHUP)
        wait_until(lambda: manager.recv(64) == b"RELOADING=1")
        assert manager.recv(64) == b"READY=1"

        blocker = sqlite3.connect(
            world.folder / "state/hmtgw.db", isolation_level=None, timeout=TIMEOUT
        )
        blocker.execute("BEGIN IMMEDIATE")
        gateway.wait_for().put("p/n16/1000", 1)
        gateway.wait_for_log('the thread "store" is stuck')
        blocker.close()


def test_sources_targets_and_graphs_in_a_table(tmp_path):
    table = (
        "Name;Address;Scale;Source;Stale (s);Fallback;Target;Target payload;Target retain;"
        "Read only;Throttle (ms);Graph every ms;Graph channel\n"
        'a;0x5000;0,1;in;60;-99,9;out;"{""v"": ""{value}""}";yes;x;200;1000;2\n'
        "b;0x5001;;;;;out;set {value}\n"
    )
    resolved = json.loads(read_table(tmp_path, table.encode()).stdout)
    first, second = resolved["panels"][0]["variables"]
    assert first["source"] == {"topic": "in", "stale_s": 60, "fallback": "-99.9"}
    assert first["target"] == {"topic": "out", "payload": {"v": "{value}"}, "retain": True}
    assert (first["read_only"], first["throttle_ms"]) == (True, 200)
    assert first["graph"] == {"every_ms": 1000, "channel": 2}
    assert second["target"]["payload"] == "set {value}"


@pytest.mark.parametrize(
    "keys, words",
    [
        ({"source": {"topic": "t", "stale_s": 5}}, ["source.fallback", "missing"]),
        ({"source": {"topic": "t", "fallback": 70000}}, ["source.fallback", "outside"]),
        ({"source": {"topic": "t", "fallback": 1}, "momentary": True}, ["unasked"]),
        ({"target": {"topic": "a/#"}}, ["target.topic"]),
        ({"graph": {"every_ms": 100}}, ["graph", "channel"]),
        ({"graph": {"every_ms": 100, "channel": 0, "size": 9}}, ["graph", "size"]),
        ({"graph": {"every_ms": 100, "channel": 0}, "address": "1000"}, ["overwrite", "0x17FF"]),
        ({"graph": {"every_ms": 100, "channel": 0}, "secret": True}, ["graph", "secret"]),
    ],
)
def test_mappings_that_cannot_work(tmp_path, keys, words):
    refused = check(tmp_path, with_variables({"name": "v", "address": "5000", **keys}))
    assert refused.returncode == 2 and all(word in refused.stderr for word in words), refused.stderr


@pytest.mark.parametrize(
    "protocol, keys, words",
    [
        ("dgus", [{"name": "a", "key": 1}], ["momentary"]),
        ("ta", [{"name": "a", "key": 1}, {"name": "b", "key": "0x01"}], ["keys[1]", "same key"]),
        ("ta", [{"name": "a", "key": []}], ["keys[0]", "number"]),
        ("topway", [{"name": "a", "key": 1, "acton": "press"}], ['"action"']),
    ],
)
def test_keys_that_cannot_work(tmp_path, protocol, keys, words):
    refused = check(tmp_path, with_variables(protocol=protocol, keys=keys))
    assert refused.returncode == 2 and all(word in refused.stderr for word in words), refused.stderr


def test_the_fallback_of_a_text_keeps_its_comma(tmp_path):
    table = b"name;address;type;source;fallback\nt;0x5000;str;in;1,5\n"
    resolved = json.loads(read_table(tmp_path, table).stdout)
    assert resolved["panels"][0]["variables"][0]["source"]["fallback"] == "1,5"


def panel_with(**keys):
    return {"panels": [{**PANEL, **keys}]}


@pytest.mark.parametrize(
    "device, remedy",
    [
        ("COM3", "/dev/"),
        ("com12:", "/dev/"),
        (r"\\.\COM10", "/dev/"),
        ("ttyUSB0", "/dev/ttyUSB0"),
        ("serial0", "/dev/serial0"),
        ("serial/by-id/usb-FTDI", "/dev/serial/by-id/usb-FTDI"),
        ("dev/ttyUSB0", "start the path with /"),
        ("~/tty", "start the path with /"),
        ("/dev/ttyUSB0 ", "space"),
        ("COM 3", "Windows"),
        ("SIM", '"sim"'),
        ("tcp:/192.0.2.5:4001", "tcp://host:port"),
        ("192.0.2.5:4001", "tcp://192.0.2.5:4001"),
        ("[2001:db8::5]:4001", "tcp://[2001:db8::5]:4001"),
        ("moxa.example:4001", "tcp://moxa.example:4001"),
        ("192.0.2.5", "tcp://192.0.2.5:<port>"),
    ],
)
def test_what_only_passes_for_a_path(tmp_path, device, remedy):
    refused = check(tmp_path, panel_with(device=device))
    assert refused.returncode == 2 and remedy in refused.stderr, refused.stderr


def test_a_link_beside_the_file_may_have_any_name(tmp_path):
    (tmp_path / "COM3").symlink_to("unplugged")
    for device in ("COM3", "./ttyUSB0", "ttyV0"):
        assert check(tmp_path, panel_with(device=device)).returncode == 0


@pytest.mark.parametrize(
    "origin",
    ["a.example", "https://a.example/x", "https://*", "https://a*.example", "https://a.example:*"]
    + ["https://bücher.example", "https://me@a.example", "https://a.example?x"]
    + ["https://.a.example"],
)
def test_origins_that_no_browser_sends(tmp_path, origin):
    refused = check(tmp_path, {"panels": [], "http": {"origins": [origin]}})
    assert refused.returncode == 2 and origin in refused.stderr


@pytest.mark.parametrize(
    "origin, is_odd",
    [("htps://a.example", True), ("mqtt://a.example", True), ("HTTPS://a.example", False)],
)
def test_an_origin_that_is_no_web_page_gets_a_warning(tmp_path, origin, is_odd):
    result = check(tmp_path, {"panels": [], "http": {"origins": [origin]}})
    assert result.returncode == 0 and ("matches no web page" in result.stderr) == is_odd


def test_common_spellings(tmp_path):
    types = {"int16": "n16", "UINT16": "u16", "int32_t": "n32", "float": "f32", "String": "str"}
    variables = [
        {"name": given, "type": given, "address": f"5{index}00h"}
        for index, given in enumerate(types)
    ]
    for protocol in ("DGUS", "DGUS II"):
        result = check(tmp_path, with_variables(*variables, protocol=protocol))
        (panel,) = json.loads(result.stdout)["panels"]
        assert panel["protocol"] == "dgus" and panel["variables"][1]["address"] == "0x5100"
        assert {each["name"]: each["type"] for each in panel["variables"]} == types
    vague = check(tmp_path, with_variables({"name": "a", "address": "5000", "type": "int"}))
    assert vague.returncode == 2 and "n16, n32" in vague.stderr


@pytest.mark.parametrize("address", ["0x5000", "5000h", "080000", "50A0"])
def test_an_address_without_quotes(tmp_path, address):
    refused = check(tmp_path, b'{"panels": [\n{"canary": %s}]}' % address.encode())
    assert refused.returncode == 2 and "line 2" in refused.stderr and "quotes" in refused.stderr


def test_one_number_with_two_labels(tmp_path):
    variable = {"name": "a", "address": "5000", "labels": {"1": "on", "0x01": "up"}}
    assert '1 is both "on" and "up"' in check(tmp_path, with_variables(variable)).stderr


def test_a_short_token_is_warned_of(tmp_path):
    for token, warns in (("s3cret", True), ("0123456789abcdef", False)):
        result = check(tmp_path, {"panels": [], "http": {"token": token}})
        assert (result.returncode, "short" in result.stderr) == (0, warns)
        assert token not in result.stderr
