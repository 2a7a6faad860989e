"""What a scripted broker enforces. Where a vendor leaves something open, the harsher way is taken.

The sources are AWS's "MQTT" and "AWS IoT Core endpoints and quotas", Microsoft's "MQTT features
supported by the Azure Event Grid MQTT broker", and EMQX's "In-flight and Message Queue".
"""
import dataclasses
from math import inf

# The ways to turn a message down. 3.1.1 has no error PUBACK, so there REFUSE closes too.
DISCARD, REFUSE, CLOSE, REFUSE_AND_CLOSE = "discard", "refuse", "close", "refuse and close"


@dataclasses.dataclass(frozen=True)
class Rules:
    """The defaults are those of a broker without limits."""

    hangs_up_on_5: bool = False
    password: str = None
    shortest_keepalive: int = 0

    maximum_qos: int = 1
    retain_available: bool = True
    receive_maximum: int = None
    packet_size: int = None
    retained_size: float = inf
    topic_levels: float = inf
    publishes_a_second: float = inf
    over_rate: str = DISCARD
    denial: str = REFUSE
    puback_delay: float = 0
    denial_delay: float = 0  # after a denied publish, it is deaf for so long and then closes

    identifiers: bool = True
    subscriptions: float = inf
    filters_a_request: float = inf
    subscribes_a_second: float = inf
    retained_for_wildcards: bool = True
    retained_delay: float = 0  # after the SUBACK, in seconds

    in_flight: float = inf
    queue_limit: float = inf  # the session ends there
    queue_pause: float = 0  # before each message that waited in the session, in seconds
    queue_delay: float = 0  # before the first of them, on top of that
    live_overtakes_queue: bool = False


AWS = Rules(
    shortest_keepalive=30,
    receive_maximum=100,
    packet_size=128 << 10,
    topic_levels=8,
    publishes_a_second=100,
    identifiers=False,
    subscriptions=50,
    filters_a_request=8,
    retained_for_wildcards=False,
    retained_delay=0.02,
    in_flight=100,
    queue_pause=0.1,
    live_overtakes_queue=True,
)

AZURE = Rules(
    packet_size=512 << 10,
    retained_size=64 << 10,
    topic_levels=8,
    publishes_a_second=100,
    over_rate=REFUSE,
    denial=CLOSE,
    identifiers=False,
    subscriptions=50,
    subscribes_a_second=5,
    retained_delay=0.02,
    queue_limit=100,
)

# EMQX limits the rate only when told to.
EMQX = Rules(
    receive_maximum=32,
    packet_size=1 << 20,
    publishes_a_second=100,
    over_rate=REFUSE,
    retained_delay=0.05,
    in_flight=32,
)
