"""Projects as people pass them around: with copies and strays, zipped, and in odd shapes."""
import io
import json
import shutil
import zipfile

import pytest
from conftest import LONG_TIMEOUT
from harness import ROOT, hmtgw, wait_until
from PIL import Image
from test_import import TREE, by_place, dgus, has, imported, resolved, topway

RED, BLUE = (255, 0, 0), (0, 0, 255)


def write_dgus(folder, displays=(), controls=(), **files):
    folder.mkdir(parents=True)
    (folder / "14ShowFile.bin").write_bytes(dgus.display_file({0: list(displays)}))
    (folder / "13TouchFile.bin").write_bytes(dgus.touch_file(controls))
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return folder


def checked(folder, scratch, **keys):
    """What `check` says on stderr."""
    config = scratch / "config.json"
    panel = {"id": "p", "device": "sim", "project": str(folder), **keys}
    config.write_text(json.dumps({"panels": [panel]}))
    return hmtgw("check", "--config", config).stderr


def start(world, project, **keys):
    panel = {"id": "p", "device": "sim", "project": str(project), **LONG_TIMEOUT, **keys}
    return world.gateway([panel]).wait_for()


def test_a_silent_key_works_again_and_again(world, tmp_path):
    folder = write_dgus(tmp_path / "DWIN_SET", [], [dgus.key(0, 0x2000, 7, uploads=False)])
    gateway = start(world, folder, project_details=True)
    socket = world.socket(gateway)
    wait_until(lambda: gateway.get("p/values").get("var/key_2000") == 0)
    for _ in range(3):
        gateway.act("p", "touch", x=5, y=5)
        assert socket.until(type="event", kind="value")["value"] == 7
        wait_until(lambda: gateway.act("p", "peek", type="u16", address="0x2000")["value"] == 0)


def test_only_a_silent_key_that_nothing_else_uses_is_cleared(tmp_path):
    keys = [dgus.key(0, 0x2000 + i, 1, uploads=i == 1) for i in range(3)]
    folder = write_dgus(tmp_path / "DWIN_SET", [dgus.number(0x2002)], keys)

    def cleared(**keys):
        variables = resolved(folder, tmp_path, **keys)["variables"]
        return [each["address"] for each in variables if each.get("auto_clear")]

    assert imported(folder, tmp_path)[1]["0x2000"]["auto_clear"]
    assert (cleared(project_details=True), cleared()) == (["0x2000"], [])
    for own in ({"momentary": False}, {"poll_ms": 0}, {"auto_clear": False}):
        assert cleared(project_details=True, variables=[{"name": "key_2000", **own}]) == []
    (folder / "T5L51.bin").touch()
    assert cleared(project_details=True) == []


def test_types_and_limits_admit_all_that_the_panel_does(tmp_path):
    displays = [
        dgus.record(0x06, 0x1000, "2H", 0x1001, 0xFFFF),
        dgus.record(0x06, 0x1008, "2H", 0x1009, 0x00FF),
        dgus.number(0x1020),
    ]
    controls = [
        dgus.data_input(0, 0x1010, 0, (1, 1000)),
        dgus.key(0, 0x1010, 0),
        dgus.data_input(0, 0x1020, 0, (-99999, 99999)),
        dgus.increment(0, 0x1030, 1, 0, 40000 - 65536),
    ]
    _, found, _ = imported(write_dgus(tmp_path / "DWIN_SET", displays, controls), tmp_path)
    assert has(found["0x1000"], type="u16") and has(found["0x1008"], type="n16")
    assert has(found["0x1010"], min=0, max=1000)
    assert has(found["0x1020"], min=-32768, max=32767)
    assert has(found["0x1030"], type="u16", min=0, max=40000)


def test_a_text_is_as_long_as_its_longest_display_where_there_is_room(tmp_path):
    texts = [dgus.text(at, length) for at in (0x2000, 0x3000) for length in (8, 16)]
    folder = write_dgus(tmp_path / "DWIN_SET", texts)
    assert imported(folder, tmp_path)[1]["0x2000"]["length"] == 16
    panel = resolved(folder, tmp_path, variables=[{"name": "mine", "address": "3005"}])
    found = by_place(panel["variables"])
    assert (found["0x2000"]["length"], found["0x3000"]["length"]) == (16, 10)


def test_the_panels_code_page_wins_over_a_guess(tmp_path):
    texts = [dgus.text(0x2000, 8, encoding=0), dgus.text(0x2010, 8, encoding=2)]
    folder = write_dgus(tmp_path / "DWIN_SET", texts)

    def encodings(panel):
        return [each.get("encoding", panel["encoding"]) for each in panel["variables"]]

    assert encodings(resolved(folder, tmp_path, encoding="cp1251")) == ["cp1251", "gbk"]
    assert encodings(resolved(folder, tmp_path, encoding="gbk")) == ["latin1", "gbk"]
    entry = imported(folder, tmp_path)[0]
    assert encodings(entry) == ["latin1", "gbk"]
    assert encodings({**entry, "encoding": "cp1251"}) == ["cp1251", "gbk"]


@pytest.mark.parametrize("mark", [" - Copy", " (1)", " - копия", "-old"])
def test_a_copy_loses_and_is_named_at_each_start(tmp_path, mark):
    files = {
        "T5LCFG.CFG": dgus.settings_file(),
        f"T5LCFG{mark}.CFG": dgus.settings_file(baud=9600),
        f"14ShowFile{mark}.bin": dgus.display_file({0: [dgus.number(0x7000)]}),
    }
    folder = write_dgus(tmp_path / "DWIN_SET", [dgus.number(0x1000)], **files)
    entry, found, _ = imported(folder, tmp_path)
    assert (entry["baud"], list(found)) == (115200, ["0x1000"])
    assert f"over 14ShowFile{mark}.bin" in checked(folder, tmp_path)


def test_strays_beside_a_topway_project_are_passed_over(tmp_path):
    (tmp_path / "oven.xml").write_text(TREE)
    (tmp_path / "._oven.xml").write_bytes(b"\0\5\x16\7")
    (tmp_path / "notes.xml").write_text("<notes/>")
    assert imported(tmp_path, tmp_path)[0]["pages"]["3"] == "Settings"


@pytest.mark.parametrize(
    "name, encoding", [("Größe", "cp1252"), ("Настройки", "cp1251"), ("设置页面", "gbk")]
)
def test_page_names_in_a_code_page(tmp_path, name, encoding):
    folder = write_dgus(tmp_path / "one/DWIN_SET")
    (tmp_path / "one/DWprj.hmi").write_bytes(f"[IMG]\n3=03_{name}.bmp\n".encode(encoding))
    (tmp_path / "two").mkdir()
    tree = f'<Project><TNode name="PG0003-{name}"/></Project>'
    (tmp_path / "two/a.xml").write_bytes(tree.encode(encoding))
    for project in (folder, tmp_path / "two"):
        assert resolved(project, tmp_path)["pages"] == {"3": name}
        assert f"read as {encoding}" in checked(project, tmp_path)


@pytest.mark.parametrize("name", ["demo-project", "demo-topway"])
def test_a_project_is_found_in_a_zip_file_or_further_down(world, tmp_path, name):
    folder = tmp_path / "top/panel/v2" / name
    shutil.copytree(ROOT / "config" / name, folder)
    (folder / "DWprj.hmi").touch()
    archive = shutil.make_archive(tmp_path / "sent", "zip", tmp_path / "top")
    inner = f"{archive}/panel/v2/{name}"
    own_file = folder / ("project.tp9" if name == "demo-topway" else "DWprj.hmi")
    expected = hmtgw("import", folder).stdout
    for path in (archive, inner, tmp_path / "top", own_file):
        assert hmtgw("import", path).stdout == expected != "", path
    picture = start(world, archive).raw("GET", "p/layout/pages/0")
    assert picture.status == 200 and Image.open(io.BytesIO(picture.data)).width >= 480


def test_one_of_several_projects_is_never_guessed(tmp_path):
    for name in ("old", "new"):
        write_dgus(tmp_path / name / "DWIN_SET")
    result = hmtgw("import", tmp_path)
    assert result.returncode == 1 and "several projects, such as new, old" in result.stderr


def test_a_bad_zip_file_is_refused_with_its_cause(tmp_path):
    def refusal(**files):
        with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(name, content)
        return hmtgw("import", tmp_path / "a.zip").stderr

    assert "larger than 8 MiB" in refusal(**{"14.bin": bytes(9 << 20)})
    assert "over 20000 entries" in refusal(**{str(i): b"" for i in range(20001)})
    assert "holds no project" in refusal(**{"../14.bin": b"", "readme.txt": b""})
    (tmp_path / "a.zip").write_bytes((tmp_path / "a.zip").read_bytes()[:-30])
    assert "cannot be read as a zip file" in hmtgw("import", tmp_path / "a.zip").stderr


def half_red(width, height):
    """A picture whose left half is red, and whose right half is blue."""
    picture = Image.new("RGB", (width, height), BLUE)
    picture.paste(RED, (0, 0, width // 2, height))
    file = io.BytesIO()
    picture.save(file, "BMP")
    return file.getvalue()


@pytest.mark.parametrize("keys, top", [({}, RED), ({"picture_rotation": 270}, BLUE)])
def test_pictures_on_their_side_are_turned(world, page, tmp_path, keys, top):
    files = {"0.bmp": half_red(480, 272), "T5LCFG.CFG": dgus.settings_file(direction=1)}
    controls = [dgus.key(0, 0x2000, 1, (10, 400, 100, 470))]
    gateway = start(world, write_dgus(tmp_path / "DWIN_SET", [], controls, **files), **keys)
    assert has(gateway.get("p/layout"), width=272, height=480)
    page.driver.get(f"http://127.0.0.1:{gateway.port}/#/p")

    def color_at_the_top():
        screens = page.driver.find_elements("css selector", "svg.screen")
        if not screens:
            return None
        shot = Image.open(io.BytesIO(screens[0].screenshot_as_png)).convert("RGB")
        return shot.getpixel((shot.width // 2, shot.height // 8))

    wait_until(lambda: color_at_the_top() == top, "the turned picture")


def test_the_usual_background_gives_the_size_and_missing_ones_are_named(world, tmp_path):
    files = {"0.bmp": half_red(785, 480), "1.bmp": half_red(800, 480)}
    icon = dgus.record(0x00, 0x1040, "6H2B", 0, 0, 0, 1, 0, 1, 40, 0)
    gateway = start(world, write_dgus(tmp_path / "DWIN_SET", [icon], **files))
    assert has(gateway.get("p/layout"), width=800, missing_pictures=["40.icl"])
    assert "40.icl" in gateway.log


def test_a_topway_key_is_not_shut_out_by_limits(tmp_path):
    plus = topway.Element(topway.KEY, address="0x080000", call="VP := VP + Value", limits=(5, 99))
    reset = topway.Element(topway.KEY, address="0x080000", call="VP := Value", text="0")
    topway.write(tmp_path / "a", [topway.Page("PG0000", [plus, reset], "DP0007")], ["0x080000"])
    _, found, notes = imported(tmp_path / "a", tmp_path)
    assert has(found["0x080000"], min=0, max=99) and "DP0007" in notes
