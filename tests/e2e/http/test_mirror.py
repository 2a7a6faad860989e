"""The mirror and the table beside it, in Chromium."""
import io
import json

import pytest
from conftest import LONG_TIMEOUT
from harness import wait_until
from PIL import Image
from test_import import SAMPLES, dgus
from test_page import demo_panels, row

# Icon n is grey at this level, in a black frame that a transparent display leaves out.
LEVELS = [60 + 15 * index for index in range(12)]
BACKGROUND = (0, 0, 200)
DISPLAYS = [
    dgus.record(0x00, 0x1000, "6H2B", 0, 0, 5, 7, 1, 3, 40, 0),
    dgus.record(0x01, 0x1010, "8H2B", 40, 0, 0, 0, 1, 4, 5, 6, 40, 1),
    dgus.record(0x02, 0x1020, "6H4B", 0, 100, 0, 200, 7, 40, 0, 0, 40, 1),
    dgus.record(0x03, 0x1030, "3H6B", 0, 80, 0, 40, 1, 2, 1, 0, 0),
    dgus.record(0x05, 0x1040, "9H3B", 8, 16, 64, 300, 100, 0, 100, 0, 360, 0, 40, 1),
    dgus.record(0x06, 0x1050, "2H4B7H", 0, 0b101, 0, 0, 1, 40, 2, 0, 9, 0, 0, 120, 40),
    dgus.record(0x23, 0x1060, "7H2h", 0, 160, 200, 180, 0, 0xF800, 0x07E0, 100, 0),
    dgus.record(0x13, 0x1070, "3H3B2s", 0, 190, 0xFFFF, 3, 0, 8, b"::"),
    dgus.with_pointer(dgus.number(0x1080, 100, 190, kind=2, width=8), 0x6000),
    dgus.record(0x20, 0, "8H2B", 200, 200, 400, 260, 260, 0, 0xFFFF, 256, 7, 10),
    dgus.record(0x25, 0x1100, "3H", 400, 0, 1),
    dgus.record(0x00, 0x1090, "6H2B", 400, 100, 0, 1, 0, 1, 41, 0),
    dgus.record(0x12, 0, "3H2B5s", 0, 230, 0xFFFF, 0, 8, b"Y-M-D"),
]


def jpeg(image):
    file = io.BytesIO()
    image.save(file, "JPEG", quality=95)
    return file.getvalue()


def icon(level):
    image = Image.new("RGB", (32, 32))
    image.paste((level,) * 3, (8, 8, 32, 32))
    return jpeg(image)


def write_project(folder):
    background = jpeg(Image.new("RGB", (480, 272), BACKGROUND))
    (folder / "14.bin").write_bytes(dgus.display_file({0: DISPLAYS}))
    (folder / "32.icl").write_bytes(dgus.picture_library([background], 480, 272))
    (folder / "40_icons.icl").write_bytes(dgus.picture_library([*map(icon, LEVELS)], 32, 32))
    return {
        "id": "p",
        "device": "sim",
        "project": str(folder),
        "project_details": True,
        **LONG_TIMEOUT,
    }


def wait_for_colors(page, wanted):
    """By points of the panel's screen. A number stands for the grey of that icon."""

    def all_match():
        png = page.use(".screen", lambda screen: screen.screenshot_as_png)
        shot = Image.open(io.BytesIO(png)).convert("RGB")
        zoom = shot.width / 480
        for (x, y), color in wanted.items():
            color = (LEVELS[color],) * 3 if isinstance(color, int) else color
            seen = shot.getpixel((int(x * zoom), int(y * zoom)))
            if any(abs(a - b) > 6 for a, b in zip(seen, color)):
                return False
        return True

    wait_until(all_match, f"the colours {wanted}")


def test_every_kind_of_dgus_display(world, page):
    gateway = world.gateway([write_project(world.folder)]).wait_for()
    numbers = {"1000": 6, "1020": 50, "1030": -1.2, "1040": 50, "1050": 4, "1060": 25, "1090": 77}
    gateway.ok("POST", "p/set", {f"value_{address}": value for address, value in numbers.items()})
    others = {"value_1070": 0x1234AB00, "value_1080_high": 200, "text_1100": "QR"}
    gateway.ok("POST", "p/set", others)
    gateway.run("p", "graph_write", channel=7, values=[0, 30])
    gateway.run("p", "graph_append", channel=7, value=60)
    page.open(gateway)
    icons = {(20, 20): 2, (3, 3): BACKGROUND, (60, 20): 4, (120, 60): 7, (344, 104): 8}
    digits = {(20, 100): 10, (52, 100): 1, (84, 100): 11, (116, 100): 2}
    rest = {(20, 140): 2, (60, 140): 9, (40, 170): (255, 0, 0), (60, 170): (0, 255, 0)}
    wait_for_colors(page, {**icons, **digits, **rest})
    for kind, text in (("hex", "12:34:AB"), ("number", "200"), ("clock", "20"), ("qr_code", "QR")):
        page.wait_for(f"[data-kind={kind}]", text)
    page.wait_for("[data-kind=icon].outlined", "77")
    page.find('[data-kind=curve] polyline[points="380,260.0 390,230.0 400,200.0"]')

    gateway.ok("POST", "p/set", {"value_1000": 8, "value_1010": 1})
    wait_for_colors(page, {(20, 20): BACKGROUND, (60, 20): 5})
    gateway.run("p", "style", variable="value_1080_high", color="#FF0000")
    page.find('[data-kind=number] text[fill="rgb(255,0,0)"]')
    gateway.run("p", "style", variable="value_1080_high", visible=False)
    page.find("[data-kind=number]:empty")
    gateway.act("p", "power_cycle", ms=1500)
    wait_until(lambda: gateway.get("p/drawn")["curves"] == {}, "the lost curve")


def test_the_topway_demo_is_worked_from_its_mirror(world, page):
    gateway = world.gateway(demo_panels()).wait_for()
    gateway.ok("POST", "demo/set", {"temperature": 21.5, "thermostat": 20})
    page.open(gateway, "#/demo")
    page.click('.area[aria-label="increment at 389, 208"]')
    page.wait_for(".screen", "20.5")
    page.click('.area[aria-label="key at 233, 208"]')
    page.wait_for(row("var/lamp", "select"), "ON")
    wait_for_colors(page, {(230, 110): (255, 190, 57), (215, 130): (20, 32, 46)})

    page.choose("#page", "1")
    page.wait_for(".screen", "Temperature, 0 to 40")
    page.find(".screen:not(.live) [data-kind=curve] polyline")
    page.point_at("[data-kind=curve] rect")
    page.wait_for("#selected strong", "temperature")
    page.click(".screen .area")
    assert gateway.act("demo", "status")["page"] == 0

    page.open(gateway)
    page.wait_for_count(".cards .screen", 3)
    page.wait_for('a[href="#/demo"] .screen', "21.5")


def test_pointing_selects_both_ways(world, page):
    gateway = world.gateway(demo_panels()).wait_for()
    page.open(gateway, "#/demo-dgus")
    page.point_at('.area[aria-label="increment at 368, 140"]')
    page.find('[data-path="var/setpoint"][aria-selected]')
    entry = json.loads(page.text("#selected pre"))
    assert (entry["name"], entry["address"], entry["scale"]) == ("setpoint", "0x5001", 0.1)
    page.wait_for_count(".screen .selected", 3)
    page.click("#selected button")
    page.wait_for("#selected", "Copied")

    page.point_at(row("var/message", "[role=rowheader]"))
    page.wait_for("#selected strong", "message")
    page.wait_for_count(".screen .selected", 0)
    page.click("#selected .soft button")
    page.find(".screen .selected")
    page.click("#only-page")
    page.wait_for_count(".value:not([hidden])", 3)
    shown = [each.get_attribute("data-path") for each in page.all(".value:not([hidden])")]
    assert shown == ["var/message", "var/lamp", "var/thermostat"]


def test_labels_bits_and_buttons_have_their_own_controls(world, page):
    variables = [
        {"name": "mode", "address": "5000", "labels": {"1": "<b>bake", "2": "grill"}},
        {"name": "fan", "address": "5001", "bit": 2},
        {"name": "start", "address": "5002", "momentary": True},
    ]
    panel = {"id": "p", "device": "sim", "protocol": "dgus", "variables": variables, **LONG_TIMEOUT}
    gateway = world.gateway([panel]).wait_for()
    page.open(gateway)
    page.wait_for(row("var/mode", "span"), "0")
    page.choose(row("var/mode", "select"), "grill")
    page.click(row("var/fan", "[role=switch]"))
    page.click(row("var/start", "button"))
    peek = {"type": "n16", "address": "5000", "count": 3}
    wait_until(lambda: gateway.act("p", "peek", **peek) == {"value": [2, 4, 1]})
    gateway.ok("POST", "p/set", {"mode": 1, "fan": 0})
    page.wait_for(row("var/mode", "select"), "<b>bake")
    page.find(row("var/fan", "input:not(:checked)"))


@pytest.mark.skipif(not SAMPLES.is_dir(), reason="no sample projects")
def test_nearly_all_real_displays_are_of_a_kind_that_is_drawn(world):
    folders = [each for each in SAMPLES.glob("*-*") if "extesy" not in each.name]
    gateway = world.gateway(
        [{"id": each.name, "device": "sim", "project": str(each)} for each in folders]
    ).wait_for()
    layouts = [gateway.get(f"{each.name}/layout") for each in folders]
    kinds = [display["kind"] for layout in layouts for display in layout["displays"]]
    assert kinds.count("other") + kinds.count("qr_code") <= 0.05 * len(kinds)
