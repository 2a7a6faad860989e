"""One connection to a scripted broker: where the rules are enforced."""
import asyncio
import dataclasses
import time
from math import inf

from . import packets
from .rules import CLOSE, DISCARD, REFUSE_AND_CLOSE, Rules

PLATFORM = "platform"  # the user that no rule binds, as whom the tests act and watch
LOGIN_CODES_OF_311 = {packets.BAD_LOGIN: 4}


class HangUp(EOFError):
    pass


class Allowance:
    """So many a second, of which one second's worth may come at once."""

    def __init__(self, rate):
        self.rate, self.left, self.counted_at = rate, rate, time.monotonic()

    def take(self):
        if self.rate == inf:
            return True
        now = time.monotonic()
        self.left = min(self.rate, self.left + (now - self.counted_at) * self.rate)
        self.counted_at = now
        granted = self.left >= 1
        self.left -= granted
        return granted


class Link:
    def __init__(self, broker, writer, hello):
        self.broker, self.writer, self.hello = broker, writer, hello
        self.version, self.will, self.session = hello.version, hello.will, None
        self.is_bound = hello.username != PLATFORM
        self.rules = broker.rules if self.is_bound else Rules()
        self.window = min(self.rules.in_flight, hello.properties.get("receive_maximum", inf))
        self.publishes = Allowance(self.rules.publishes_a_second)
        self.subscribes = Allowance(self.rules.subscribes_a_second)
        self.pubacks_pending = 0
        self.is_stuck = False

    def send(self, data):
        if not self.writer.is_closing():
            self.writer.write(data)

    def send_message(self, message, packet_id):
        self.send(packets.encode_publish(self.version, message, packet_id))

    def close(self, code):
        if self.version == 5:
            self.send(packets.packet(packets.DISCONNECT, bytes([code, 0])))
        raise HangUp

    def require(self, condition, rule, code):
        if not condition:
            self.broker.breaches.append(rule)
            self.close(code)

    def may(self, action, topic):
        return not self.is_bound or self.broker.permits(action, topic)

    def may_publish(self, message):
        actions = ["publish", "retain"] if message.retain else ["publish"]
        return all(self.may(action, message.topic) for action in actions)

    def login_refusal(self):
        if self.rules.password not in (None, self.hello.password):
            return packets.BAD_LOGIN
        if self.will and self.will.retain and not self.rules.retain_available:
            return packets.RETAIN_NOT_SUPPORTED
        if self.will and self.will.qos > self.rules.maximum_qos:
            return packets.QOS_NOT_SUPPORTED
        if not self.may("connect", self.hello.client_id):
            return packets.NOT_AUTHORIZED
        return packets.NOT_AUTHORIZED if self.will and not self.may_publish(self.will) else 0

    def send_connack(self, code, session_present=False):
        rules = self.rules
        too_eager = self.hello.keepalive < rules.shortest_keepalive
        capabilities = {
            "maximum_qos": rules.maximum_qos,
            "retain_available": rules.retain_available,
            "receive_maximum": rules.receive_maximum,
            "maximum_packet_size": rules.packet_size,
            "identifiers_available": rules.identifiers,
            "server_keepalive": rules.shortest_keepalive if too_eager else None,
        }
        if code and self.version != 5:
            code = LOGIN_CODES_OF_311.get(code, 5)
        properties = packets.encode_properties(self.version, {} if code else capabilities)
        self.send(packets.packet(packets.CONNACK, bytes([session_present, code]) + properties))

    def take(self, kind, body):
        handlers = {
            packets.PUBLISH: self.on_publish,
            packets.PUBACK: lambda body: self.session.acknowledged(body.number(2)),
            packets.SUBSCRIBE: self.on_subscribe,
            packets.UNSUBSCRIBE: self.on_unsubscribe,
            packets.PINGREQ: lambda _: self.send(packets.packet(packets.PINGRESP)),
            packets.DISCONNECT: self.on_disconnect,
        }
        fits = body.size <= (self.rules.packet_size or inf)
        self.require(fits, "the packet size", packets.PACKET_TOO_LARGE)
        if not self.is_stuck:
            handlers[kind](body)

    def on_disconnect(self, _body):
        self.will = None
        raise HangUp

    def check_message(self, message):
        rules = self.rules
        has_room = not message.qos or self.pubacks_pending < (rules.receive_maximum or inf)
        levels = message.topic.count("/") + 1
        self.require(has_room, "the receive maximum", packets.RECEIVE_MAXIMUM_EXCEEDED)
        self.require(message.qos <= rules.maximum_qos, "the QoS", packets.QOS_NOT_SUPPORTED)
        self.require(levels <= rules.topic_levels, "the topic levels", packets.TOPIC_INVALID)
        if message.retain:
            fits = len(message.payload) <= rules.retained_size
            self.require(rules.retain_available, "no retain", packets.RETAIN_NOT_SUPPORTED)
            self.require(fits, "the retained size", packets.PACKET_TOO_LARGE)

    def on_publish(self, body):
        packet_id, message = body.publish()
        self.check_message(message)
        if not self.publishes.take():
            self.turn_down(packet_id, self.rules.over_rate, packets.QUOTA_EXCEEDED)
        elif self.may_publish(message):
            self.acknowledge(packet_id)
            self.broker.route(message, self)
        elif self.rules.denial_delay:
            self.is_stuck = True
            asyncio.get_running_loop().call_later(self.rules.denial_delay, self.writer.close)
        else:
            self.turn_down(packet_id, self.rules.denial, packets.NOT_AUTHORIZED)

    def acknowledge(self, packet_id):
        def send():
            self.pubacks_pending -= 1
            self.send(packets.packet(packets.PUBACK, packet_id.to_bytes(2, "big")))

        if not packet_id:
            return
        self.pubacks_pending += 1
        if self.rules.puback_delay:
            asyncio.get_running_loop().call_later(self.rules.puback_delay, send)
        else:
            send()

    def turn_down(self, packet_id, manner, code):
        self.broker.turned_down += 1
        if manner == DISCARD:
            return
        if manner != CLOSE and packet_id and self.version == 5:
            self.send(packets.packet(packets.PUBACK, packet_id.to_bytes(2, "big") + bytes([code])))
        if manner in (CLOSE, REFUSE_AND_CLOSE) or self.version != 5:
            self.close(code)

    def on_subscribe(self, body):
        packet_id, wanted = body.subscribe()
        fits = len(wanted) <= self.rules.filters_a_request
        is_plain = self.rules.identifiers or not wanted[0][1].identifier
        self.require(fits, "the filters in a request", packets.QUOTA_EXCEEDED)
        self.require(is_plain, "no subscription identifiers", packets.IDENTIFIERS_NOT_SUPPORTED)
        if self.is_bound:
            self.broker.subscribed_at.append(time.monotonic())
        if self.subscribes.take():
            codes = [self.subscribe(*each) for each in wanted]
        else:
            codes = [packets.QUOTA_EXCEEDED] * len(wanted)
        if self.version != 5:
            codes = [min(code, packets.UNSPECIFIED_ERROR) for code in codes]
        self.send(packets.encode_ack(self.version, packets.SUBACK, packet_id, bytes(codes)))

    def subscribe(self, pattern, subscription):
        """The granted QoS, or the reason against it."""
        held = self.session.subscriptions
        is_new = pattern not in held
        if not self.may("subscribe", pattern):
            return packets.NOT_AUTHORIZED
        if is_new and len(held) >= self.rules.subscriptions:
            return packets.QUOTA_EXCEEDED
        qos = min(subscription.qos, self.rules.maximum_qos)
        held[pattern] = dataclasses.replace(subscription, qos=qos)
        if subscription.retain_handling == 0 or (subscription.retain_handling == 1 and is_new):
            self.broker.send_retained_later(self, pattern)
        return qos

    def on_unsubscribe(self, body):
        packet_id, patterns = body.unsubscribe()
        for pattern in patterns:
            self.session.subscriptions.pop(pattern, None)
        codes = bytes(len(patterns) if self.version == 5 else 0)
        self.send(packets.encode_ack(self.version, packets.UNSUBACK, packet_id, codes))
