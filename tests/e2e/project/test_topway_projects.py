"""The pages of TOPWAY projects: what they say, and a simulator that follows them."""
import io

import pytest
from conftest import LONG_TIMEOUT
from harness import hmtgw, wait_until
from PIL import Image
from test_import import SAMPLES, by_place, has, imported, resolved, topway

Element, Page = topway.Element, topway.Page
LEVEL, COUNT, NAME, FLAG = "0x080000-level", "0x080002", "0x000080-name", "0x080004-flag"
VARIABLES = [LEVEL, COUNT, NAME, FLAG, "0x020000-ratio", "0x080006", "0x000100-city"]
VARIABLES += ["0x020004-gain", "0x080008"]


def key(index, call="None", address="None", text="", **more):
    box = (20 * index, 200, 20 * index + 20, 220)
    return Element(topway.KEY, box, address, index, call=call, text=text, **more)


POPUP = [Element(113), Element(114, target="PG0002"), Element(220)]
MAIN = [
    Element(topway.NUMBER, (12, 96, 184, 188), LEVEL, decimals=1, fore="#FFFF00"),
    Element(topway.NUMBER, address=COUNT, first=1),
    Element(topway.NUMBER, address="0x020000", first=2, decimals=2),
    Element(topway.TEXT, address=NAME, second=12),
    Element(topway.FIXED_TEXT, text="ü" * 300),
    Element(topway.GRAPH, (10, 0, 110, 50), "0x060000_(array=100)", high=2000),
    Element(118, address="0x080006"),
    Element(topway.ROUND_SLIDER, (300, 0, 400, 100), "0x080006", high=360, limits=(0, 100)),
    key(0, "VP := VP + Value", LEVEL, "5", limits=(-100, 7)),
    key(1, "VP := VP - Value", LEVEL, "5", reports=topway.PRESS),
    key(2, "VP := Value", FLAG, "0", limits=(0, 1)),
    key(3, target="PG0002-Set up", reports=3),
    key(4, "VP := Concatenate(VP,Value)", NAME, "a"),
    key(5, "VP := DelLastChar(VP)", NAME),
    key(6, "PIP Menu", popup=POPUP, reports=topway.RELEASE),
    key(7, "VP := Value", COUNT, "9", controls={topway.ENABLED_BY: FLAG}),
    key(8, "Keyboard English", "0x000100", reports=topway.RELEASE),
    key(9, "VP := VP + Value", "0x020004", "1"),
    Element(topway.NUMBER, address="0x020004", first=2),
    key(10, "VP := Value", "0x080008", "40000", format="Unsigned"),
]
PAGES = [
    Page("PG0001-Main", MAIN, "DP0003-old name"),
    Page("PG0002-Set up", color="#102030", functions=[("VP := Value", COUNT, "4")]),
]


@pytest.fixture(params=[True, False], ids=["tp9", "tpj"])
def folder(tmp_path, request):
    folder = tmp_path / "oven"
    topway.write(folder, PAGES, VARIABLES, (481, 272), 57600, newer=request.param)
    backgrounds = folder / "Resource/Background Images"
    backgrounds.mkdir()
    picture = Image.new("RGB", (481, 272), "#123456")
    picture.putpixel((480, 0), (255, 0, 0))
    picture.save(backgrounds / "DP0003-new name.bmp")
    return folder


def start(world, folder, **keys):
    panel = {"id": "p", "device": "sim", "project": str(folder), **LONG_TIMEOUT, **keys}
    return world.gateway([panel]).wait_for()


def test_the_pages_give_the_details(folder, tmp_path):
    entry, found, notes = imported(folder, tmp_path)
    assert entry["baud"] == 57600
    assert has(found["0x080000"], type="n16", scale=0.1, min=-10, max=0.7, poll_ms=500)
    assert has(found["0x080002"], type="u16", max=None) and has(found["0x080004"], max=None)
    assert has(found["0x020000"], type="f32", scale=None, poll_ms=None)
    assert has(found["0x000080"], length=12, poll_ms=500) and has(found["0x000100"], poll_ms=None)
    assert has(found["0x080006"], min=0, max=100, poll_ms=500)
    assert [each["name"] for each in entry["keys"]] == [
        "decrease_level_1_1",
        "open_Set_up_1_3",
        "PIP_Menu_1_6",
        "change_city_1_8",
    ]
    assert '"size": 100' in notes and "kind 118" in notes


def test_without_details_nothing_changes_its_meaning(folder, tmp_path):
    graph = {"address": "0x060000", "every_ms": 1000}
    keys = [{"name": "mine", "key": 1}, {"name": "also", "page": 1, "key": 3}]
    panel = resolved(folder, tmp_path, keys=keys, variables=[{"name": "level", "graph": graph}])
    found = by_place(panel["variables"])
    assert has(found["0x080000"], scale=1, max=None, poll_ms=None, graph={**graph, "size": 100})
    assert has(found["0x080002"], type="n16") and has(found["0x000080"], length=127)
    assert [each["key"] for each in panel["keys"]] == [1, 3, 6, 8]
    assert [each["name"] for each in panel["keys"][:2]] == ["mine", "also"]


def test_the_layout_and_its_backgrounds(world, folder):
    gateway = start(world, folder)
    layout = gateway.get("p/layout")
    assert has(layout, width=481, height=272, pictures=[1], page_colors={"2": "#102030"})
    assert has(layout["displays"][0], kind="number", page=1, x=12, width=172, color="#FFFF00")
    assert layout["displays"][4]["text"] == "ü" * 300 and str(folder) not in str(layout)
    picture = Image.open(io.BytesIO(gateway.raw("GET", "p/layout/1").data))
    assert (picture.getpixel((480, 0)), picture.getpixel((0, 271))) == ((255, 0, 0), (18, 52, 86))
    assert [gateway.raw("GET", f"p/layout/{path}").status for path in ("2", "x/3")] == [404, 404]


def test_the_simulator_follows_its_project(world, folder):
    def press(*indexes):
        for index in indexes:
            gateway.act("p", "touch", x=20 * index + 5, y=205)

    def wait_for(name, value):
        wait_until(lambda: gateway.get(f"p/var/{name}") == {"value": value}, f"{name} = {value}")

    gateway = start(world, folder, project_details=True)
    socket = world.socket(gateway)
    press(0, 0, 4, 4, 4, 5, 7, 9, 10)
    wait_for("gain", 1)
    wait_for("n16_080008", 40000)
    for name, value in (("level", 0.7), ("name", "aa"), ("n16_080002", 9)):
        wait_for(name, value)
    gateway.act("p", "touch", x=350, y=10)
    wait_for("n16_080006", 50)
    gateway.put("p/var/n16_080002", 1)
    press(2, 7)
    assert gateway.act("p", "peek", type="n16", address="080002") == {"value": 1}
    gateway.act("p", "key", key=1)
    press(3)
    events = [socket.until(kind="key") for _ in range(3)]
    assert [(each["name"], each["action"]) for each in events] == [
        ("decrease_level_1_1", "press"),
        ("open_Set_up_1_3", "press"),
        ("open_Set_up_1_3", "release"),
    ]
    assert socket.until(kind="page")["name"] == "Set up"
    wait_for("n16_080002", 4)


def test_damaged_and_stale_files_are_noted(folder, tmp_path):
    pages = folder / "Resource/Pages"
    (pages / "PG0001-Earlier").write_bytes(topway.page_file(Page("PG0001-Earlier")))
    (pages / "PG0001-Main.bak").write_bytes(b"junk")
    (pages / "PG0002-Set up").write_bytes(topway.page_file(PAGES[1])[:40])
    next(folder.glob("*.tp?")).write_bytes(b"\xFF\xFE\xFF")
    entry, found, notes = imported(folder, tmp_path)
    assert found["0x080000"]["scale"] == 0.1 and "baud" not in entry
    assert all(word in notes for word in ("second page 1", "PG0002-Set up: it is", "project.tp"))
    assert ".bak" not in notes


def test_too_many_variables_are_refused(tmp_path):
    topway.write(tmp_path, [Page("PG0000")], [f"0x{0x80000 + 2 * i:06X}" for i in range(8193)])
    result = hmtgw("import", tmp_path)
    assert result.returncode and not result.stdout and "8193 variables" in result.stderr


class Sample:
    def __init__(self, gateway, name, scratch):
        self.entry, self.variables, self.notes = imported(SAMPLES / f"topway-{name}", scratch)
        self.layout = gateway.get(f"{name}/layout")
        self.items = self.layout["displays"] + self.layout["touches"]
        self.reporting = [(each["page"], each["key"]) for each in self.entry.get("keys", [])]

    def find(self, **wanted):
        return [item for item in self.items if has(item, **wanted)]

    def counts(self):
        return [len(self.find(page=int(page))) for page in self.entry["pages"]]


@pytest.mark.skipif(not SAMPLES.is_dir(), reason="no sample projects")
def test_real_projects(world, tmp_path):
    names = ["lcd-test", "led-button", "voltmeter", "keypad", "termostat"]
    names = [*(f"fixaj-{name}" for name in names), "dmsconsole"]
    panels = [{"id": n, "device": "sim", "project": str(SAMPLES / f"topway-{n}")} for n in names]
    gateway = world.gateway(panels).wait_for()
    lcd, led, volt, pad, heat, bus = (Sample(gateway, name, tmp_path) for name in names)
    on_release = {"reports_press": False, "reports_release": True}

    assert has(lcd.layout, width=480, height=272) and lcd.counts() == [3, 4]
    assert lcd.entry["baud"] == pad.entry["baud"] == 115200
    assert lcd.find(page=1, address="0x080000", decimals=1, x=163, y=113, width=105, height=32)
    assert lcd.find(page=0, key=1, next_page=1, **on_release)
    on_press = led.find(reports_press=True, reports_release=False)
    assert [each["key"] for each in on_press] == [0, 1, 2]
    assert volt.items == volt.find(curve="0x060000", x=106, y=53, points=269, height=163, to=2000)
    assert (pad.counts(), len(pad.layout["touches"])) == ([19], 16)
    assert pad.reporting == [(0, 3), (0, 15)]

    assert heat.counts() == [5, 9, 2] and heat.reporting == [(1, 1)]
    assert heat.find(address="0x080000", decimals=1, color="#FFFF00", x=12, y=96, width=172)
    assert [each["address"] for each in heat.find(kind="bits")] == ["0x080008", "0x08000A"]
    assert heat.find(page=1, key=1, **on_release)
    assert all(has(heat.variables[at], min=1, max=100) for at in ("0x080004", "0x080006"))

    assert has(bus.layout, width=800, height=480, start_page=39)
    assert (len(bus.counts()), len(bus.items)) == (39, 966) and "28" not in bus.entry["pages"]
    assert (len(bus.find(page=11)), len(bus.find(page=0))) == (0, 9)
    assert bus.find(page=0, key=2, next_page=1, reports_press=True, reports_release=True)
    assert bus.find(page=5, kind="icon", address="0x080002", first=2, min=2, max=2)
