"""The embedded mirror, framed by another origin, and the journal's view, in Chromium."""
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from conftest import LONG_TIMEOUT
from harness import free_port, wait_until
from journals import fill, now_ms, read, row, wait_for_entry
from test_page import MARKUP, demo_panels

PANEL = {"id": "p", "device": "sim", "protocol": "topway", **LONG_TIMEOUT}
WRITE, READ = "write+" * 4, "read" * 4
DATED = r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d"


class Dashboard:
    """Another site, whose only page frames `self.framed`."""

    def __init__(self):
        dashboard = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                self.send_response(200)
                self.send_header("Content-Type", "text/html")
                self.end_headers()
                frame = f'<iframe src="{dashboard.framed}" width="640" height="400"></iframe>'
                self.wfile.write(frame.encode())

            def log_message(self, *_):
                pass

        self.port, self.framed = free_port(), ""
        self.origin = f"http://127.0.0.1:{self.port}"
        self.server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        threading.Thread(target=self.server.serve_forever, args=(0.01,)).start()

    def show(self, page, gateway, path):
        self.framed = f"http://127.0.0.1:{gateway.port}{path}"
        page.open(self)
        page.driver.switch_to.frame(page.find("iframe"))

    def stop(self):
        self.server.shutdown()
        self.server.server_close()


def width(page, selector):
    return page.use(selector, lambda element: element.rect["width"])


def test_a_frame_is_live_and_only_the_write_token_presses(world, page):
    dashboard, sim = world.add(Dashboard()), world.sim("dgus")
    http = {"token": WRITE, "read_token": READ, "origins": [dashboard.origin]}
    gateway = world.gateway([sim.entry(**LONG_TIMEOUT)], http=http).wait_for()
    dashboard.show(page, gateway, "/embed/p")
    page.wait_for(".notice", "token is missing")

    dashboard.show(page, gateway, f"/embed/p#token={READ}")
    assert width(page, ".screen") == 640 and not page.all(".screen.live")
    page.click(".screen")
    gateway.run("p", "backlight", percent=20)
    page.wait_for(".backlight", "20 %")
    assert "brightness(0.4)" in page.attribute(".screen", "style")
    wait_until(lambda: gateway.run("p", "beep") == {} and page.text(".beep"), "a beep")

    dashboard.show(page, gateway, f"/embed/p#token={WRITE}")
    page.click(".screen.live")
    wait_for_entry(gateway, "command", command="touch", ok=True)
    assert [entry["command"] for entry in read(gateway, kinds="command")].count("touch") == 1
    sim.stop()
    page.wait_for(".offline", "p is offline")


def test_only_the_origins_may_frame_it_and_nothing_else(world, page):
    listed, other = world.add(Dashboard()), world.add(Dashboard())
    gateway = world.gateway([PANEL], http={"origins": [listed.origin, "https://*.example.org/"]})
    policy = gateway.raw("GET", "/embed/p").headers["Content-Security-Policy"]
    assert policy.endswith(f"frame-ancestors {listed.origin} https://*.example.org:443")
    for dashboard, path in ((other, "/embed/p"), (listed, "/"), (listed, "/web/embed.html")):
        dashboard.show(page, gateway, path)
        wait_until(lambda: any("frame-ancestors" in error for error in page.errors()), "a refusal")
        assert not page.all("#view")
    assert gateway.raw("GET", "/embed/unknown").status == 404
    closed = world.gateway([PANEL], http={"token": WRITE})
    answers = [closed.raw("GET", f"/embed/{id}", headers={}) for id in ("p", "unknown")]
    assert [answer.status for answer in answers] == [200, 200]
    assert answers[0].headers["Content-Security-Policy"].endswith("frame-ancestors 'none'")


def test_the_mirror_is_wide_goes_full_screen_and_forgets_touches_with_the_page(world, page):
    panel = next(each for each in demo_panels() if each["id"] == "demo")
    labels = {"1": "A rather long label of a button", "2": "Another"}
    panel["variables"].append(
        {"name": "button", "address": "08F100", "momentary": True, "labels": labels}
    )
    gateway = world.gateway([panel]).wait_for()
    page.open(gateway)
    assert width(page, ".screen") > 600
    overflow = "const [e] = arguments; return e.scrollWidth - e.clientWidth"
    assert page.script(overflow, page.find('[aria-label="Press button"]')) == 0
    gateway.act("demo", "touch", x=5, y=5)
    page.find(".screen .touch")
    gateway.run("demo", "page", page=1)
    page.wait_for_count(".screen .touch", 0)
    page.click(".full-screen")
    page.find(".stage:fullscreen")
    page.script("document.exitFullscreen()")


def test_the_journal_has_dates_filters_and_an_export(world, page):
    gateway = world.gateway([PANEL], state_dir="state")
    gateway.stop()
    start = now_ms() - 86400_000
    fill(world.folder / "state", [row(start + n, "page", "old", page=n) for n in range(1100)])
    page.open(gateway.start().wait_for(), "#/p/events")
    gateway.act("p", "enter", type="str", address="000080", value="=" + MARKUP)
    page.wait_for("#events", MARKUP)
    assert re.match(DATED, page.text("#events time"))

    page.click('header a[href="#/_journal"]')
    page.wait_for("#journal", MARKUP)
    assert re.match(DATED, page.text("#journal time")) and not page.all("#journal img")
    folder = {"behavior": "allow", "downloadPath": str(world.folder)}
    page.driver.execute_cdp_cmd("Browser.setDownloadBehavior", folder)
    page.click("#export")
    path = world.folder / "journal.csv"
    text = wait_until(lambda: path.exists() and path.read_text("utf-8-sig"), "the export")
    assert (text.count("id,time"), text.count('"old"')) == (1, 1100) and f"\"'={MARKUP}\"" in text

    page.choose("#journal-kinds", "page")
    page.wait_for_count('#journal [data-kind="value"]', 0)
    page.wait_for_count("#journal li", 100)
    page.click("#journal + button")
    page.wait_for_count("#journal li", 200)
    page.choose("#journal-panel", "p")
    page.wait_for("main", "No entry fits")
    page.choose("#journal-kinds", "")
    page.find("#journal li")
    page.script(
        "const to = document.getElementById('journal-to'); to.value = '2020-01-01T00:00';"
        "to.dispatchEvent(new Event('change', {bubbles: true}))"
    )
    page.wait_for("main", "No entry fits")
