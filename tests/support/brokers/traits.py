"""What the suite needs to know of a broker.

Each is made with `denies`. With "publish" it denies the gateway DENIED_TOPIC, and with "subscribe"
the topics of DENIED_PANEL, until its `relent()` is called.
"""
DENIED_TOPIC = "hmt/p/event/key"
DENIED_PANEL = "q"


class Traits:
    version = 5  # that the gateway ends up with; 4 is 3.1.1
    settings = {}  # for the gateway's `mqtt`
    platform_login = None
    largest_payload = 256 << 20
    long_queue = 200  # more than it replays at once
    retained_for_wildcards = True
    takes_dots = True
    tells_of_denied_publishes = True

    def wait_for_replay(self):
        """Returns once a new message would reach the gateway after all stored and retained ones."""
