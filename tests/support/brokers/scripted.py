"""A small MQTT 3.1.1 and 5 broker that stands in for those that cannot be run here."""
import time

from harness import wait_until

from . import packets
from .link import PLATFORM, Link
from .server import Server
from .sessions import Session, matches
from .traits import DENIED_PANEL, DENIED_TOPIC, Traits


class Scripted(Server, Traits):
    """`rules` and `permits(action, topic)` may be replaced while it runs.

    The actions are connect (with the client id), publish, retain, subscribe and receive.
    """

    platform_login = (PLATFORM, None)

    def __init__(self, rules, denies=None):
        super().__init__()
        self.rules = rules
        self.version = 4 if rules.hangs_up_on_5 else 5
        self.retained_for_wildcards = rules.retained_for_wildcards
        self.largest_payload = rules.packet_size or self.largest_payload
        self.long_queue = 12 if rules.queue_pause else 90
        denied = {"publish": DENIED_TOPIC, "subscribe": f"hmt/{DENIED_PANEL}/"}
        self.permits = lambda action, topic: not (
            action == denies and topic.startswith(denied[action])
        )
        self.sessions, self.retained, self.retained_due = {}, {}, 0
        # What it has seen of clients other than the platform:
        self.accepted = []  # pairs of a time and a message
        self.subscribed_at = []
        self.turned_down = 0
        self.breaches = []  # of rules that a client can know beforehand

    def relent(self):
        self.permits = lambda _action, _topic: True

    def wait_for_replay(self):
        def is_done():
            sessions = list(self.sessions.values())
            return not self.retained_due and not any(each.link and each.stored for each in sessions)

        wait_until(is_done, "the broker to hand everything over")

    async def serve(self, reader, writer):
        _, body = await packets.read_packet(reader, None)
        link = Link(self, writer, body.connect())
        if link.version == 5 and link.rules.hangs_up_on_5:
            return
        if code := link.login_refusal():
            link.send_connack(code)
            return
        self.admit(link)
        try:
            while True:
                kind, body = await packets.read_packet(reader, link.version)
                if link.session.link is not link:
                    return
                link.take(kind, body)
        finally:
            self.dismiss(link)

    def admit(self, link):
        name = link.hello.client_id or link
        if name in self.sessions and self.sessions[name].link:
            self.dismiss(self.sessions[name].link)
        old = self.sessions.get(name)
        resumes = bool(old) and not link.hello.clean and not old.has_overflowed
        link.session = self.sessions[name] = old if resumes else Session(link.rules)
        link.send_connack(0, resumes)
        link.session.attach(link)

    def dismiss(self, link):
        if link.session.link is not link:
            return
        link.session.detach()
        link.writer.close()
        hello = link.hello
        if not (hello.properties.get("session_expiry") if link.version == 5 else not hello.clean):
            del self.sessions[hello.client_id or link]
        if link.will:
            self.route(link.will, link)

    def route(self, message, sender):
        if sender.is_bound:
            self.accepted.append((time.monotonic(), message))
        if message.retain and message.payload:
            self.retained[message.topic] = message
        elif message.retain:
            self.retained.pop(message.topic, None)
        for session in self.sessions.values():
            session.offer(message, session is sender.session)

    def send_retained_later(self, link, pattern):
        if link.rules.retained_for_wildcards or not set(pattern) & set("+#"):
            self.retained_due += 1
            self.loop.call_later(link.rules.retained_delay, self.send_retained, link, pattern)

    def send_retained(self, link, pattern):
        """They carry the subscription identifier that is current by now."""
        subscription = link.session.subscriptions.get(pattern)
        if subscription and link.session.link is link:
            for topic, message in self.retained.items():
                if matches(pattern, topic):
                    link.session.deliver(message, subscription, True)
        self.retained_due -= 1
