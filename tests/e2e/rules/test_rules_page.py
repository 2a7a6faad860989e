"""What the web page shows of rules and sources, in Chromium."""
from brokers.site import panel

MARKUP = "<img src=x onerror=alert(1)>"


def test_sources_and_rules_show_their_state_and_errors(world, page):
    variables = [
        {"name": "t", "address": "5000", "source": {"topic": "s", "pointer": "/t"}},
        {"name": "typo", "address": "5001", "source": {"topic": "s", "pointer": "/T"}},
        {"name": "word", "virtual": True, "source": {"topic": "silent"}},
    ]
    rules = [{"name": "hot", "when": "var.t > 80"}, {"name": "wrong", "when": "var.t"}]
    broker = world.broker()
    gateway = world.gateway([panel(variables=variables, rules=rules)], broker).wait_for()
    gateway.wait_for_broker()
    world.client(broker).publish("s", {"t": 90, "note": MARKUP})
    page.open(gateway, "#/p")
    page.wait_for('[data-path="var/t"] .source', MARKUP)
    page.wait_for('[data-path="var/typo"] .source', "never matched")
    page.wait_for('[data-path="var/word"] .source', "no message yet")
    page.click('nav a[href$="/rules"]')
    page.wait_for('[data-rule="hot"] .chip.good', "active")
    page.wait_for('[data-rule="wrong"] small', "true or false")
