"""The web page, in Chromium."""
import json
import os

import pytest
from browser import Keys
from conftest import LONG_TIMEOUT
from harness import ROOT, hmtgw, wait_until
from test_import import SAMPLES

MARKUP = "<img src=x onerror=alert(1)>"
TOPWAY = {
    "id": "p",
    "device": "sim",
    "protocol": "topway",
    "allow": ["storage"],
    "timeout_ms": 1000,
    "variables": [{"name": "level", "address": "080010", "scale": 0.1, "max": 50, "unit": "<b>cm"}],
}


def demo_panels():
    panels = json.loads(hmtgw("check", "--config", ROOT / "config/demo.json").stdout)["panels"]
    return [{**panel, **LONG_TIMEOUT} for panel in panels]


def row(path, part="input"):
    return f'[data-path="{path}"] {part}'


def test_the_page_is_small():
    assert sum(path.stat().st_size for path in (ROOT / "web").iterdir()) < 150000


def test_overview(world, page):
    gateway = world.gateway(
        [TOPWAY, {"id": "lost", "device": MARKUP, "protocol": "ta"}], world.broker()
    )
    page.open(gateway)
    page.wait_for("a.card .reason", MARKUP)
    page.wait_for("a.card", "1.06")
    page.wait_for("header", "broker online")
    page.click('a[href="#/p"]')
    page.wait_for("h1", "p")


def test_values_are_live_exact_and_editable(world, page):
    gateway = world.gateway([TOPWAY]).wait_for()
    page.open(gateway)
    page.type(row("var/level"), "21.5", enter=True)
    page.wait_for(row("var/level", ".fate"), "confirmed")
    assert gateway.get("p/n16/080010") == {"value": 215}
    page.type(row("var/level"), "51", enter=True)
    page.wait_for(row("var/level", ".fate"), "refused")
    page.wait_for(row("var/level", ".why"), "outside")
    page.press(row("var/level"), Keys.ESCAPE)
    page.wait_for(row("var/level"), "21.5")
    assert " " in page.attribute(row("var/level", "polyline"), "points")

    gateway.ok("POST", "p/set", {"n64/030000": 2**63 - 1, "str/80": MARKUP})
    page.wait_for(row("n64/0x030000"), str(2**63 - 1))
    page.wait_for(row("str/0x000080"), MARKUP)
    page.type(row("n64/0x030000"), str(2**53 + 1), enter=True)
    wait_until(lambda: gateway.get("p/n64/030000") == {"value": 2**53 + 1})
    page.type("#by-address [aria-label=Address]", "80020")
    page.type("#by-address [aria-label=Value]", "-4", enter=True)
    page.wait_for(row("n16/0x080020"), "-4")
    page.type("[type=search]", "N64")
    page.wait_for_count(".value:not([hidden])", 1)
    assert not page.all("main img, main b")


def test_a_variable_with_a_target_switches_its_device(world, page):
    broker = world.broker()
    device = world.client(broker, "plant/#")
    pump = {"name": "pump", "address": "080000", "target": {"topic": "plant/pump"}}
    gateway = world.gateway([{**TOPWAY, "variables": [pump]}], broker).wait_for()
    gateway.wait_for_broker()
    page.open(gateway)
    page.type(row("var/pump"), "7", enter=True)
    page.wait_for(row("var/pump", ".fate"), "sent")
    device.wait_for("plant/pump", "7")


def test_pending_and_the_restore(world, page):
    gateway = world.gateway([TOPWAY]).wait_for()
    page.open(gateway)
    gateway.act("p", "power", on=False)
    page.wait_for(".reason", "no answer")
    page.type(row("var/level"), "3", enter=True)
    page.wait_for(row("var/level", ".why"), "kept")
    gateway.act("p", "power", on=True)
    page.wait_for(row("var/level", ".fate"), "confirmed")
    page.driver.find_element("xpath", "//button[.='Cut the power']").click()
    wait_until(lambda: gateway.act("p", "status")["boots"] == 3)
    wait_until(lambda: gateway.act("p", "peek", type="n16", address="080010") == {"value": 30})


def test_two_thousand_values_redraw_only_in_sight(world, page):
    gateway = world.gateway([{**TOPWAY, "baud": 921600}]).wait_for()
    gateway.put("p/n16/081000", [0] * 2000)
    page.open(gateway)
    page.find(row("n16/0x081F9E"))
    for value in range(1, 11):
        gateway.put("p/n16/081000", [value] * 2000)
    page.wait_for(row("n16/0x081000"), "10")
    redrawn = page.script(
        "return [...document.querySelectorAll('.value input')]"
        ".filter((each) => each.value === '10').length"
    )
    assert redrawn < 50
    page.script("document.querySelector('.scroll').lastChild.scrollIntoView()")
    page.wait_for(row("n16/0x081F9E"), "10")


def test_events_touches_typing_and_the_trace(world, page):
    gateway = world.gateway([TOPWAY]).wait_for()
    page.open(gateway, "#/p/events")
    page.click(".screen")
    page.wait_for("#events", "touch release at")
    assert abs(int(page.attribute(".screen .touch", "cx")) - 400) < 5
    page.click("summary")
    page.choose("#action select", "enter")
    for name, text in (("type", "str"), ("address", "80"), ("value", MARKUP)):
        page.type(f"#action [name={name}]", text, enter=name == "value")
    page.wait_for("#events", f"str/0x000080 = {MARKUP}")
    page.press('nav a[href$="trace"]', Keys.ENTER)
    page.find("#trace[data-open]")
    gateway.put("p/n16/080000", 1)
    page.wait_for("#trace", "write 1 at 0x080000AA 3D 00 08 00 00 00 01")


def test_commands_confirmation_and_upload(world, page):
    gateway = world.gateway([TOPWAY]).wait_for()
    page.open(gateway, "#/p/commands")
    page.type("#command [name=page]", "6", enter=True)
    page.wait_for("#command .outcome", "Done")
    assert gateway.act("p", "status")["page"] == 6
    page.choose("#command select", "version")
    page.click("#command button")
    page.wait_for("#command .outcome", '"firmware": "1.06"')
    page.choose("#command select", "reset")
    page.find("#command button:disabled")

    (world.folder / "a.bin").write_bytes(bytes(20000))
    page.choose("#command select", "upload")
    page.type("#command [name=name]", "a.bin")
    page.press("#command [type=file]", str(world.folder / "a.bin"))
    page.click("#command button")
    page.press("dialog button", Keys.ESCAPE)
    page.wait_for_count("dialog", 0)
    assert page.text("#command .outcome") == ""
    page.click("#command button")
    page.click("dialog .primary")
    page.wait_for("#command .outcome", "Done")
    page.wait_for("label:has(progress)", "To the panel")
    assert gateway.act("p", "status")["files"]["a.bin"]["size"] == 20000


def test_every_command_has_a_form(world, page):
    gateway = world.gateway(demo_panels()).wait_for()
    for panel in ("demo", "demo-dgus", "demo-ta"):
        page.open(gateway, f"#/{panel}/commands")
        names = page.script(
            """const select = arguments[0];
            return [...select.options].map((option) => {
                select.value = option.value;
                select.dispatchEvent(new Event('change'));
                return [...document.querySelectorAll('#command [name]')].map((each) => each.name);
            });""",
            page.find("#command select"),
        )
        assert names == [
            [param["name"] for param in command["params"]]
            for command in gateway.get(f"{panel}/cmd")
        ]


def picture_size(page):
    page.find(".screen image[href]")
    return page.driver.execute_async_script(
        """const [done] = arguments, image = new Image();
        image.onload = image.onerror = () => done([image.width, image.height]);
        image.src = document.querySelector('.screen image').getAttribute('href');"""
    )


def test_the_mirror(world, page):
    gateway = world.gateway(demo_panels()).wait_for()
    gateway.ok("POST", "demo-dgus/set", {"temperature": 21.5, "setpoint": 180, "message": "Hello"})
    gateway.put("demo-ta/var/temperature", 7)
    page.open(gateway, "#/demo-dgus")
    page.wait_for(".screen", "21.5°C")
    page.wait_for("main", "reconstruction")
    assert picture_size(page) == [480, 272]
    page.click('.area[aria-label="increment at 368, 140"]')
    page.wait_for(".screen", "180.5°C")
    page.press('.area[aria-label^="touch"]', Keys.ENTER)
    page.wait_for(".screen", "Hello")
    page.open(gateway, "#/demo-ta")
    page.wait_for(".screen", "7.0 °C")


@pytest.mark.skipif(not SAMPLES.is_dir(), reason="no sample projects")
@pytest.mark.parametrize("name", ["dgus-seho85-klipper-dgus", "dgus-mj4w-SENSOIL"])
def test_the_mirror_of_real_projects(world, page, name):
    gateway = world.gateway(
        [{"id": "p", "device": "sim", "project": str(SAMPLES / name), **LONG_TIMEOUT}]
    ).wait_for()
    layout = gateway.get("p/layout")
    for number in layout["pictures"]:
        assert gateway.raw("GET", f"p/layout/{number}").data.startswith(b"\xFF\xD8")
    gateway.run("p", "page", page=layout["displays"][0]["page"])
    page.open(gateway)
    assert picture_size(page) == [layout["width"], layout["height"]]
    page.find(".screen text")


def test_signing_in_and_reading_only(world, page):
    gateway = world.gateway(demo_panels(), http={"token": "wr1te", "read_token": "re4d"}).wait_for()
    page.open(gateway, "#/demo-dgus")
    page.type("[type=password]", "wrong", enter=True)
    page.wait_for("form", "That token is wrong")
    page.type("[type=password]", "re4d", enter=True)
    page.wait_for("header", "read only")
    assert page.attribute(row("var/setpoint"), "readonly")
    assert page.find(".area") and not page.all(".screen.live, #by-address, .area[tabindex]")
    page.click("header button")
    page.type("[type=password]", "wr1te", enter=True)
    page.find(".screen.live")


def test_the_page_recovers_by_itself(world, page):
    gateway = world.gateway([TOPWAY]).wait_for()
    page.open(gateway)
    page.find(row("var/level"))
    gateway.stop()
    page.find("#banner:not([hidden])")
    gateway.start().wait_for().put("p/var/level", 9)
    page.find("#banner[hidden]")
    page.wait_for(row("var/level"), "9")
    assert all("net::ERR" in message or "503" in message for message in page.errors())


@pytest.mark.parametrize(
    "width, scheme", [(1280, "light"), (1280, "dark"), (375, "light"), (375, "dark")]
)
def test_nothing_overflows(world, page, width, scheme):
    """With HMTGW_SCREENSHOTS set to a folder, it also leaves pictures there."""
    gateway = world.gateway(demo_panels(), world.broker(), name="demo").wait_for()
    watcher = world.socket(gateway)
    gateway.ok("POST", "demo-dgus/set", {"setpoint": 180, "message": "Bread, 40 minutes"})
    for view, ready in (
        ("", ".cards"),
        ("demo-dgus", ".screen image[href]"),
        ("demo/events", "#events"),
        ("demo-ta/commands", ".fields"),
    ):
        page.open(gateway, f"#/{view}", width, 640 if width > 400 else 1300, scheme)
        page.find(ready)
        if view == "demo-dgus":
            for temperature in (20, 48, 95, 131, 158, 172.5):
                gateway.put("demo-dgus/var/temperature", temperature)
                gateway.put("demo-ta/var/temperature", temperature)
                page.wait_for(row("var/temperature"), str(temperature))
        gateway.act("demo", "touch", x=300, y=200)
        watcher.until(kind="touch", action="release")
        assert page.script("return document.documentElement.scrollWidth <= innerWidth")
        text_color = page.script("return getComputedStyle(document.body).color")
        assert (text_color == "rgb(27, 36, 48)") == (scheme == "light")
        if folder := os.environ.get("HMTGW_SCREENSHOTS"):
            name = view.replace("/", "-") or "overview"
            page.driver.save_screenshot(f"{folder}/{name}-{width}-{scheme}.png")


def test_the_header_shows_the_sparkplug_node(plant, page):
    plant.launch(sparkplug={"primary_host": "scada"})
    page.open(plant.gateway)
    page.wait_for("header", "waiting for the primary host")
    plant.host.announce(True)
    page.wait_for("header", "Sparkplug online")
