"""The editor projects of the demo's panels."""
import io
from pathlib import Path

import dgus_project as dgus
import topway_project as topway
from PIL import Image, ImageDraw, ImageFont
from topway_project import Element, Page

TEMPERATURE = "0x080010-temperature"
MODE = "0x080012-mode"
MESSAGE = "0x000080-message"
LAMP = "0x080014-lamp"
THERMOSTAT = "0x080016-thermostat"
SUMMARY = "0x000100-summary"
ALARM_HINT = "The alarm ends below 28 °C."
WHITE, YELLOW, GREY, RED = "#FFFFFF", "#FFBE39", "#2B3F56", "#B62324"


def draw_page(
    title: str,
    labels: dict[tuple[int, int], str],
    buttons: dict[dgus.Box, str],
    file_format: str = "JPEG",
    title_color: str = "#1f6feb",
) -> bytes:
    image = Image.new("RGB", (480, 272), "#14202e")
    pen = ImageDraw.Draw(image)
    small = ImageFont.truetype("DejaVuSans.ttf", 14)
    large = ImageFont.truetype("DejaVuSans.ttf", 20)
    pen.rectangle((0, 0, 480, 44), title_color)
    pen.text((16, 22), title, "white", large, "lm")
    for point, label in labels.items():
        pen.text(point, label, "#9fb3c8", small)
    for box, label in buttons.items():
        pen.rounded_rectangle(box, 8, "#2b3f56")
        left, top, right, bottom = box
        pen.text(((left + right) / 2, (top + bottom) / 2), label, "white", large, "mm")
    file = io.BytesIO()
    image.save(file, file_format, quality=85)
    return file.getvalue()


def dgus_alarm_page(back: dgus.Box) -> tuple[bytes, list[bytes]]:
    """Its picture and its displays."""
    picture = draw_page("Too hot", {(16, 60): ALARM_HINT}, {back: "Back"}, title_color=RED)
    return picture, [dgus.text(0x5200, 32, (16, 110, 463, 150))]


def write_dgus(folder: Path) -> None:
    down = (256, 140, 351, 187)
    up = (368, 140, 463, 187)
    start = (16, 208, 135, 255)
    turn = (344, 208, 463, 255)
    temperature = dgus.number(0x5000, 16, 84, decimals=1, unit="°C", width=22)
    setpoint = dgus.number(0x5001, 256, 84, decimals=1, unit="°C", width=22, color=0xFDE7)
    message = dgus.text(0x5100, 32, (16, 88, 463, 130))
    lamp = dgus.number(0x5003, 16, 160, digits=1)
    thermostat = dgus.number(0x5004, 152, 160, digits=2, decimals=1, unit="°C", color=0xFDE7)
    cooler = (152, 208, 231, 255)
    warmer = (248, 208, 327, 255)
    controls = [
        dgus.increment(0, 0x5001, -5, 0, 3000, down),
        dgus.increment(0, 0x5001, 5, 0, 3000, up),
        dgus.key(0, 0x5002, 1, start),
        dgus.plain(0, turn, next_page=1),
        dgus.plain(1, turn, next_page=0),
        dgus.increment(1, 0x5003, 1, 0, 1, start, wraps=True),
        dgus.increment(1, 0x5004, -5, 50, 300, cooler),
        dgus.increment(1, 0x5004, 5, 50, 300, warmer),
        dgus.plain(2, turn, next_page=0),
    ]
    alarm_page, alarm_displays = dgus_alarm_page(turn)
    oven_page = draw_page(
        "Oven",
        labels={(16, 60): "Temperature", (256, 60): "Setpoint"},
        buttons={down: "−", up: "+", start: "Start", turn: "Room"},
    )
    room_page = draw_page(
        "Room",
        labels={(16, 60): "Message", (16, 140): "Lamp", (152, 140): "Thermostat"},
        buttons={start: "Switch", cooler: "−", warmer: "+", turn: "Back"},
    )
    displays = {
        0: [dgus.with_pointer(temperature, 0x6000), setpoint],
        1: [dgus.with_pointer(message, 0x6010), lamp, thermostat],
        2: alarm_displays,
    }
    files = {
        "14ShowFile.bin": dgus.display_file(displays),
        "13TouchFile.bin": dgus.touch_file(controls),
        "T5LCFG.CFG": dgus.settings_file(),
        "32.icl": dgus.picture_library([oven_page, room_page, alarm_page], 480, 272),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)


def draw_lamp(color: str) -> bytes:
    image = Image.new("RGB", (40, 40), "#000000")
    pen = ImageDraw.Draw(image)
    pen.ellipse((6, 0, 33, 27), color)
    pen.rectangle((14, 28, 25, 39), "#9fb3c8")
    file = io.BytesIO()
    image.convert("RGBA").save(file, "BMP")
    return file.getvalue()


def number(address: str, box: topway.Box, color: str) -> Element:
    font = "32_ASCII_Sys"
    return Element(topway.NUMBER, box, address, decimals=1, fore=color, font=font, align="Center")


def room_page(buttons: list[topway.Box]) -> Page:
    off, on, cooler, warmer, turn = buttons

    def step(box: topway.Box, key_id: int, sign: str) -> Element:
        call = f"VP := VP {sign} Value"
        return Element(topway.KEY, box, THERMOSTAT, key_id, call=call, text="5", limits=(50, 300))

    elements = [
        Element(topway.CLOCK, (368, 10, 468, 34), fore=WHITE, format="HH:mm:ss"),
        Element(
            topway.GAUGE,
            (24, 82, 134, 192),
            TEMPERATURE,
            fore="#7EE787",
            back=GREY,
            low=45,
            high=270,
            limits=(0, 400),
        ),
        number(TEMPERATURE, (39, 121, 119, 153), WHITE),
        number(THERMOSTAT, (330, 100, 440, 132), YELLOW),
        Element(
            topway.BIT_ICON,
            (210, 96, 250, 136),
            LAMP,
            back="#000000",
            image="DI0001-on",
            text="DI0000-off",
            format="00000001",
        ),
        Element(topway.TEXT, (168, 164, 464, 188), MESSAGE, fore=WHITE, second=127),
        Element(topway.KEY, off, LAMP, id=0, call="VP := Value", text="0"),
        Element(topway.KEY, on, LAMP, id=1, call="VP := Value", text="1"),
        step(cooler, 2, "-"),
        step(warmer, 3, "+"),
        Element(topway.KEY, turn, id=4, target="PG0001-Trend", reports=topway.RELEASE),
    ]
    return Page("PG0000-Room", elements, "DP0000-room")


def back_button() -> list[Element]:
    box = (16, 216, 135, 248)
    label = Element(
        topway.FIXED_TEXT,
        box,
        fore=WHITE,
        back=GREY,
        transparent=False,
        text="Back",
        font="32_ASCII_Sys",
        align="Center",
    )
    return [label, Element(topway.KEY, box, target="PG0000-Room")]


def trend_page() -> Page:
    elements = [
        Element(topway.FIXED_TEXT, (16, 12, 464, 36), fore=WHITE, text="Temperature, 0 to 40 °C"),
        Element(
            topway.GRAPH,
            (16, 48, 464, 200),
            "0x060000-(array=448)",
            fore="#7EE787",
            back="#0E131A",
            transparent=False,
            high=400,
        ),
        *back_button(),
    ]
    return Page("PG0001-Trend", elements, color="#14202E")


def alarm_page() -> Page:
    large = "32_ASCII_Sys"
    elements = [
        Element(topway.FIXED_TEXT, (16, 12, 464, 44), fore=WHITE, text="Too hot", font=large),
        Element(topway.FIXED_TEXT, (16, 60, 464, 84), fore=WHITE, text=ALARM_HINT),
        Element(topway.TEXT, (16, 120, 464, 152), SUMMARY, fore=WHITE, second=127, font=large),
        *back_button(),
    ]
    return Page("PG0002-Alarm", elements, color=RED)


def write_topway(folder: Path) -> None:
    buttons = {
        (168, 208, 227, 255): "Off",
        (233, 208, 292, 255): "On",
        (308, 208, 383, 255): "−",
        (389, 208, 464, 255): "+",
        (16, 208, 151, 255): "Trend",
    }
    labels = {(16, 56): "Temperature", (210, 56): "Lamp", (346, 56): "Thermostat"}
    pictures = {
        "Background Images/DP0000-room.bmp": draw_page("Room", labels, buttons, "BMP"),
        "Icons/DI0000-off.bmp": draw_lamp(GREY),
        "Icons/DI0001-on.bmp": draw_lamp(YELLOW),
    }
    pages = [room_page(list(buttons)), trend_page(), alarm_page()]
    topway.write(folder, pages, [TEMPERATURE, MODE, MESSAGE, LAMP, THERMOSTAT, SUMMARY])
    for name, content in pictures.items():
        (folder / "Resource" / name).parent.mkdir(exist_ok=True)
        (folder / "Resource" / name).write_bytes(content)
