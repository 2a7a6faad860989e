"""The page and the API behind a real nginx."""
import getpass

import pytest
from conftest import LONG_TIMEOUT
from harness import Gateway, Process, free_port, is_listening, tool, wait_until
from test_docs import blocks

LEVEL = {"name": "oven level", "address": "080010"}
PANEL = {"id": "p", "device": "sim", "protocol": "topway", "variables": [LEVEL], **LONG_TIMEOUT}
DOCUMENTED = blocks("nginx")[0]
WITHOUT_PORT = DOCUMENTED.replace("$http_host", "$host")
WITHOUT_HOST = DOCUMENTED.replace("proxy_set_header Host", "#")
WITHOUT_UPGRADE = DOCUMENTED.replace("proxy_set_header Upgrade", "#")


def start_proxy(world, gateway, location, port=None):
    """Returns a client whose port is the proxy's."""
    front = Gateway(world.folder, [], port=port)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    config = world.folder / "nginx.conf"
    config.write_text(
        f"daemon off; master_process off; user {getpass.getuser()}; pid nginx.pid; events {{}}\n"
        f"http {{ access_log off; {' '.join(f'{kind}_temp_path {kind};' for kind in kinds)}\n"
        f"server {{ listen 127.0.0.1:{front.port};\n"
        f"{location.replace(':8080', f':{gateway.port}')} }} }}"
    )
    command = [tool("nginx"), "-p", world.folder, "-c", config, "-e", "stderr"]
    world.add(Process(world.folder / "nginx.log", command)).start()
    wait_until(lambda: is_listening(front.port), "nginx")
    return front


def assert_the_page_works(page, gateway, front):
    gateway.put("p/var/oven%20level", 1)
    page.open(front, "panels/")
    page.type('[data-path="var/oven level"] input', "42\n")
    wait_until(lambda: gateway.get("p/var/oven%20level") == {"value": 42})


def test_the_documented_set_up(world, page):
    gateway = world.gateway([{**PANEL, "allow": ["storage"]}]).wait_for()
    front = start_proxy(world, gateway, DOCUMENTED)
    assert_the_page_works(page, gateway, front)
    panel = "/panels/api/v1/panels/p"
    assert front.ok("PUT", f"{panel}/var/oven%20level", {"value": 3})["value"] == 3
    assert front.ok("POST", f"{panel}/upload/flash_write?address=0", b"abc")["ok"]
    assert front.call("POST", f"{panel}/set", bytes(4 << 20))[0] == 413
    for foreign in ("http://127.0.0.1", f"http://a.example:{front.port}"):
        headers = {"Origin": foreign, "X-Forwarded-Host": foreign.partition("//")[2]}
        assert front.call("POST", f"{panel}/cmd/beep", headers=headers)[0] == 403


@pytest.mark.parametrize("location", [WITHOUT_PORT, WITHOUT_HOST], ids=["port", "host"])
def test_origins_make_up_for_the_host(world, page, location):
    port = free_port()
    gateway = world.gateway([PANEL], http={"origins": [f"http://127.0.0.1:{port}"]}).wait_for()
    assert_the_page_works(page, gateway, start_proxy(world, gateway, location, port))


@pytest.mark.parametrize(
    "location, words",
    [(WITHOUT_PORT, "Host header"), (WITHOUT_HOST, "Host header"), (WITHOUT_UPGRADE, "Upgrade")],
    ids=["port", "host", "upgrade"],
)
def test_other_set_ups_explain_themselves(world, page, location, words):
    gateway = world.gateway([PANEL]).wait_for()
    page.open(start_proxy(world, gateway, location), "panels/")
    page.wait_for("#banner:not([hidden])", words)
    gateway.wait_for_log(words)
    page.driver.get("about:blank")
    assert any("WebSocket" in error for error in page.errors())
