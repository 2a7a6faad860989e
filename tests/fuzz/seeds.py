"""Writes each target's first inputs into FOLDER, from the examples and the unit tests' frames."""
import hashlib
import io
import re
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "scripts"))
import dgus_project as dgus  # noqa: E402
import topway_project as topway  # noqa: E402

CONFIG = ROOT / "config"
# The first byte of an input, as fuzz.h reads it.
DIALECTS = {"topway": (0, 1, 2), "dgus": (3, 4), "ta": (5,)}


def with_envelope(family, body):
    if family == "dgus":
        return b"\x5A\xA5" + bytes([len(body) & 255]) + body
    return b"\xAA" + body + b"\xCC\x33\xC3\x3C"


def frame_lines():
    """Each line of the unit tests' frame files, once for each dialect of its family."""
    for family, choices in DIALECTS.items():
        for line in (ROOT / f"tests/unit/protocol/frames/{family}.txt").read_text().splitlines():
            verb, _, rest = line.partition(" ")
            for choice in choices:
                yield family, choice, verb, rest


def decoders():
    for family, choice, verb, rest in frame_lines():
        if verb == "<" and re.fullmatch(r"(\w\w ?)+", rest):
            head = bytes([choice, 255, 255])
            body = bytes.fromhex(rest)
            yield head + body
            yield head + with_envelope(family, body)


def requests():
    for _, choice, verb, rest in frame_lines():
        if verb.isidentifier():
            request = rest if verb == "write" else f"cmd/{verb} {rest}"
            yield bytes([choice]) + request.replace("'", '"').encode()
    yield (
        b'\0set {"a": 1.5, "b": "on", "c": "one", "t": "text", "n32/20000": [1, 2]}\n'
        b'var/a {"value": 1e1}'
    )
    yield '\3source/a 1.234,5 °C\nsource/t It’s long\nsource/c {"value": 1, "a": NaN}'.encode()


def config():
    """The examples, without what would need the environment or other files."""
    replacements = {
        "${MQTT": "{",
        "${HTTP": "{",
        "/dev/": "/",
        '"variables.csv"': "[]",
        '"project": "demo-project"': '"protocol": "dgus"',
        '"project": "demo-topway"': '"protocol": "topway"',
        '"every_ms": 1000': '"every_ms": 1000, "size": 9',
    }
    for name in ("demo", "minimal", "site"):
        text = (CONFIG / f"{name}.json").read_text()
        for old, new in replacements.items():
            text = text.replace(old, new)
        yield text.encode()


def csv():
    text = (CONFIG / "variables.csv").read_text()
    yield text.encode()
    yield text.replace(",", ";").replace(".", ",").encode("cp1252")
    yield text.replace(",", "\t").encode("utf-16")


def projects():
    def read(name):
        return (CONFIG / "demo-project" / name).read_bytes()

    yield b"d" + b"----".join(map(read, ("14ShowFile.bin", "13TouchFile.bin", "T5LCFG.CFG")))
    yield b"i" + read("32.icl")
    yield b"i" + (CONFIG / "demo-topway/Resource/Icons/DI0000-off.bmp").read_bytes()
    kinds = [*range(8), *range(0x10, 0x17), 0x20, 0x23, 0x25]
    displays = [dgus.record(kind, 0x2000 + 8 * kind, "12H", *range(1, 13)) for kind in kinds]
    controls = [
        dgus.knob(0, 0x3000, 1, (0, 9), (0, 0, 99, 99)),
        dgus.bit_button(1, 0x3001, 3, 2),
        dgus.hold(2, 0x3002, 0x3003, 0x3004),
        dgus.text_input(3, 0x2088, 9),
    ]
    yield b"d" + b"----".join(
        [
            dgus.display_file({0: displays}),
            dgus.touch_file(controls),
            b"",
            b"T5D1\0\0\0\0\xBD\0\x44",
            b"",
            b"[INIT]\nSCREENDSIZE=480X272\n[IMG]\n0=0_main.bmp\n",
        ]
    )
    names = ["project.xml", "Resource/Config.ini", "project.tp9"]
    head = [(CONFIG / "demo-topway" / name).read_bytes() for name in names]
    for page in (CONFIG / "demo-topway/Resource/Pages").iterdir():
        yield b"t" + b"----".join([*head, page.read_bytes()])
    calls = ["VP := Concatenate(VP,Value)", "VP := DelLastChar(VP)", "BUFF := VP", "Buf := Con("]
    elements = [topway.Element(kind, address="0x080000") for kind in (105, 106, 121, 126, 129)]
    elements += [topway.Element(100, address="0x000080", call=call, reports=3) for call in calls]
    for element in elements:
        page = topway.Page("PG0000", [element], functions=[("VP := Value", "0x020000", "1")])
        yield b"t" + b"----".join([*head, topway.page_file(page, newer=False)])


def archives():
    def packed(files, method):
        archive = io.BytesIO()
        with zipfile.ZipFile(archive, "w", method) as writer:
            for name, content in files.items():
                writer.writestr(zipfile.ZipInfo(name), content, method)
        return archive.getvalue()

    project = b'<Project><TNode name="PG0000-\xCC\xE5"/></Project>'
    tree = {"a\\b\\p.xml": project, "a/b/._p.xml": b""}
    yield packed(tree, zipfile.ZIP_STORED)
    for name in ("demo-project", "demo-topway"):
        paths = [path for path in sorted((CONFIG / name).rglob("*")) if path.is_file()]
        files = {str(path.relative_to(CONFIG)): path.read_bytes()[:20000] for path in paths}
        yield packed(files, zipfile.ZIP_DEFLATED)


def payloads():
    yield from (b"21.55", b"unavailable", b"1;56.5;ok", b"23,2 \xB0C\0", b"1735736700000")
    yield b"2025-01-31T14:05:00.5+01:00"
    yield b'{"n": 3725.5, "text": "a-1 b-22", "pattern": "(%a)%-(%d+)", "format": "%5.1f"}'
    yield b'{"n": 3, "text": "rain", "pattern": "%b()%f[%w].-$", "format": "%H:%M", "x": NaN}'
    yield b'{"list": [{"name": "a", "value": null}, {"name": "b", "value": [1e9, true]}]}'
    yield b'[3, 1.5, "2"]'


def expressions():
    """Those of the target for payloads, and some that meet the limits."""
    source = (ROOT / "tests/fuzz/fuzz_payloads.c").read_text()
    for text in re.findall(r'^    "(.*)",$', source, re.MULTILINE):
        yield text.encode()
    yield b"var.a > 80 and var['t'] ~= [[x]] or key.k and page == 1 -- a comment"
    yield b"(hour >= 22 or weekday == 7) and idle_s > now % minute and connected and value"
    yield b"(function() local t = {} while true do t[#t + 1] = ('x'):rep(99) end end)()"
    yield b"('a'):rep(99):find(('a*'):rep(9) .. 'b')"
    yield b"(function() local t = {} t[1] = t return table.move(t, 1, 9, 2) end)()"
    yield b"string.unpack('<i2z', string.pack('<i2z', 1, topic))"


def sparkplug():
    def field(number, data):
        return bytes([number << 3 | 2, len(data)]) + data

    # A datatype, and the field with its value.
    values = [
        b"\x20\x02\x50\xfb\xff\xff\xff\x0f",
        b"\x20\x07\x58\x07",
        b"\x20\x09\x65\x00\x00\xc0\x3f",
        b"\x20\x0a\x69" + bytes(6) + b"\x34\x40",
        b"\x20\x0b\x70\x01",
        b"\x20\x0c" + field(15, b"one"),
        b"\x10\x05\x38\x01" + field(9, field(1, b"k") + field(2, b"\x08\x0b\x38\x01")),
    ]
    names = "a,b,c,t,Panel/Page,Panel/Backlight,Panel/Key,Node Control/Rebirth".encode().split(b",")
    for choice, *_ in DIALECTS.values():
        for value in values:
            yield bytes([choice]) + b"".join(field(2, field(1, name) + value) for name in names)
    yield b'\0{"online": true, "timestamp": 1}'


MAKERS = (decoders, requests, config, csv, projects, archives, payloads, expressions, sparkplug)
for make in MAKERS:
    folder = Path(sys.argv[1]) / f"fuzz_{make.__name__}"
    folder.mkdir(parents=True, exist_ok=True)
    seeds = list(make())
    assert seeds, f"no seeds for {folder.name}"
    for seed in seeds:
        (folder / hashlib.sha1(seed).hexdigest()).write_bytes(seed)
