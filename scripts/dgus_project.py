"""Writes the files of a DGUS II project, for the demo and for tests."""
import struct
from collections.abc import Mapping, Sequence

Box = tuple[int, int, int, int]
SOME_BOX: Box = (0, 0, 99, 49)
NO_PAGE = 0xFF00
WHITE = 0xFFFF
RECORDS_START = 0x4000


def _display(kind: int, address: int, x: int, y: int, color: int, rest: bytes) -> bytes:
    head = struct.pack(">BBHHHHHH", 0x5A, kind, 0xFFFF, 13, address, x, y, color)
    return (head + rest).ljust(32, b"\0")


def number(
    address: int,
    x: int = 0,
    y: int = 0,
    kind: int = 0,
    digits: int = 3,
    decimals: int = 0,
    unit: str = "",
    width: int = 16,
    color: int = WHITE,
) -> bytes:
    encoded = unit.encode("gbk")
    style = bytes([0, width, 0, digits, decimals, kind, len(encoded)])
    return _display(0x10, address, x, y, color, style + encoded)


def text(
    address: int,
    length: int,
    box: Box = SOME_BOX,
    encoding: int = 2,
    height: int = 24,
    color: int = WHITE,
) -> bytes:
    x, y = box[:2]
    style = struct.pack(">5H5B", *box, length, 0, 0, height // 2, height, encoding)
    return _display(0x11, address, x, y, color, style)


def record(kind: int, address: int, layout: str, *fields: int | bytes) -> bytes:
    """Any display. `layout` is the struct format of its fields from byte 8 on."""
    head = struct.pack(">BBHHH", 0x5A, kind, 0xFFFF, 13, address)
    return (head + struct.pack(f">{layout}", *fields)).ljust(32, b"\0")


def with_pointer(record: bytes, pointer: int) -> bytes:
    return record[:2] + struct.pack(">H", pointer) + record[4:]


def display_file(pages: Mapping[int, Sequence[bytes]]) -> bytes:
    table, records = b"\x14DGUS_2".ljust(16, b"\0"), b""
    for page in range(max(pages) + 1):
        displays = pages.get(page, [])
        offset = RECORDS_START + len(records)
        table += struct.pack(">I", (len(displays) << 24) | offset)
        records += b"".join(displays)
    return table.ljust(RECORDS_START, b"\0") + records


def plain(page: int, box: Box = SOME_BOX, next_page: int = NO_PAGE, code: int = 0) -> bytes:
    return struct.pack(">8H", page, *box, next_page, NO_PAGE, code)


def _row(content: bytes) -> bytes:
    return (b"\xFE" + content).ljust(16, b"\0")


def key(page: int, address: int, value: int, box: Box = SOME_BOX, uploads: bool = True) -> bytes:
    head = plain(page, box, code=0xFE05 if uploads else 0xFD05)
    return head + _row(struct.pack(">HBH", address, 0, value))


def increment(
    page: int,
    address: int,
    step: int,
    low: int,
    high: int,
    box: Box = SOME_BOX,
    uploads: bool = True,
    wraps: bool = False,
) -> bytes:
    head = plain(page, box, code=0xFE02 if uploads else 0xFD02)
    return head + _row(struct.pack(">HBBBHhh", address, 0, step > 0, wraps, abs(step), low, high))


def swipe(page: int, address: int) -> bytes:
    return plain(page, code=0xFE0A) + _row(struct.pack(">H", address))


def data_input(page: int, address: int, decimals: int, limits: tuple[int, int]) -> bytes:
    rows = [struct.pack(">HBBB", address, 0, 4, decimals), b"", struct.pack(">Bii", 0xFF, *limits)]
    return plain(page, code=0xFE00) + b"".join(map(_row, rows))


def text_input(page: int, address: int, words: int) -> bytes:
    rows = [struct.pack(">HB", address, words), b"", b""]
    return plain(page, code=0xFE06) + b"".join(map(_row, rows))


def bit_button(page: int, address: int, bit: int, mode: int, box: Box = SOME_BOX) -> bytes:
    return plain(page, box, code=0xFE0D) + _row(struct.pack(">HBB", address, bit, mode))


def knob(page: int, address: int, part: int, limits: tuple[int, int], box: Box) -> bytes:
    """It turns from the left, over the top, to the right."""
    center = ((box[0] + box[2]) // 2, (box[1] + box[3]) // 2)
    first = struct.pack(">HB5Hh", address, part, *center, 0, 50, 180, limits[0])
    return plain(page, box, code=0xFE09) + _row(first) + _row(struct.pack(">Hh", 540, limits[1]))


def hold(page: int, pressed: int, released: int, address: int, box: Box = SOME_BOX) -> bytes:
    """Sends the words at `pressed` and `released` to `address`."""
    press, release = (struct.pack(">BHHxB", 1, at, address, 2) for at in (pressed, released))
    return plain(page, box, code=0xFE08) + _row(press + b"\xFE") + _row(release)


def touch_file(controls: Sequence[bytes]) -> bytes:
    return b"".join(controls) + b"\xFF\xFF"


def settings_file(baud: int = 115200, crc: bool = False, direction: int = 0) -> bytes:
    flags = 0x38 | direction | (0x80 if crc else 0)
    divisor = 3225600 // baud
    settings = struct.pack(">5BH", flags, 0, 0x10, 32, 0x28, divisor)
    return (b"T5LC1" + settings).ljust(48, b"\0")


def picture_library(jpegs: Sequence[bytes], width: int, height: int) -> bytes:
    """Pads each scan header with three bytes, as the vendor's editor does."""
    table, pictures = b"DGUS_3".ljust(16, b"\0"), b""
    for jpeg in jpegs:
        scan = jpeg.index(b"\xFF\xDA")
        header = jpeg[:scan] + b"\xFF\xDA\0\x0F" + jpeg[scan + 4:scan + 14] + bytes(3)
        data = jpeg[scan + 14:]
        table += struct.pack(">I", 16 + 4 * len(jpegs) + len(pictures))
        pictures += struct.pack(">HHHI", width, height, len(header), len(data)) + header + data
    return table + pictures
