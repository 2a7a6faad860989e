"""What a scripted broker keeps for one client id, and how it hands that over."""
import asyncio
import collections
import dataclasses
import itertools


def matches(pattern, topic):
    levels = topic.split("/")
    for index, wanted in enumerate(parts := pattern.split("/")):
        if wanted == "#":
            return True
        if index >= len(levels) or wanted not in ("+", levels[index]):
            return False
    return len(parts) == len(levels)


class Session:
    def __init__(self, rules):
        self.rules = rules
        self.link = None
        self.subscriptions = {}
        self.stored = collections.deque()  # from while the client was away
        self.ready = collections.deque()  # waits only for room among the unacknowledged
        self.unacked = {}
        self.packet_ids = itertools.cycle(range(1, 1 << 16))
        self.replay_task = None

    @property
    def has_overflowed(self):
        return len(self.stored) >= self.rules.queue_limit

    def attach(self, link):
        self.link = link
        self.replay_task = asyncio.create_task(self.replay_queue())

    def detach(self):
        self.replay_task.cancel()
        left = [*self.unacked.values(), *self.ready, *self.stored]
        self.stored = collections.deque(message for message in left if message.qos)
        self.link, self.ready, self.unacked = None, collections.deque(), {}

    async def replay_queue(self):
        await asyncio.sleep(self.rules.queue_delay)
        while self.stored:
            await asyncio.sleep(self.rules.queue_pause)
            self.ready.append(self.stored.popleft())
            self.flush()

    def flush(self):
        while self.ready and len(self.unacked) < self.link.window:
            message, packet_id = self.ready.popleft(), next(self.packet_ids)
            if not self.link.may("receive", message.topic):
                continue
            if message.qos:
                self.unacked[packet_id] = message
            self.link.send_message(message, packet_id)

    def acknowledged(self, packet_id):
        self.unacked.pop(packet_id, None)
        self.flush()

    def deliver(self, message, subscription, retain):
        message = dataclasses.replace(
            message,
            qos=min(message.qos, subscription.qos),
            retain=retain,
            properties={**message.properties, "subscription_id": subscription.identifier},
        )
        if self.link and (self.rules.live_overtakes_queue or not self.stored):
            self.ready.append(message)
            self.flush()
        elif self.link or message.qos:
            self.stored.append(message)

    def offer(self, message, is_own):
        for pattern, subscription in self.subscriptions.items():
            if matches(pattern, message.topic) and not (is_own and subscription.no_local):
                retain = message.retain and subscription.retain_as_published
                self.deliver(message, subscription, retain)
                return
