"""A mask topic for each zone."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from functools import partial

from nav_msgs.msg import OccupancyGrid
from rclpy.clock import Clock
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.subscription import Subscription

from clmdp_ros.nodes import topics

_PLAIN = QoSProfile(depth=1)


class ZoneTopics:
    """Hears any reliable publisher, and gets a latched one's mask even if it was sent earlier."""

    def __init__(self, node: Node, on_mask: Callable[[str, OccupancyGrid], None]) -> None:
        self._node, self._on_mask = node, on_mask
        self.topic_of: dict[str, str] = {}
        self._subscriptions: dict[tuple[str, bool], Subscription] = {}
        node.create_timer(1.0, self._join_latched_publishers, clock=Clock())

    def listen(self, zones: Iterable[str]) -> None:
        """Listen for these zones' masks, and no others."""
        topic_of = _topic_names(zones)
        for zone, latched in list(self._subscriptions):
            if topic_of.get(zone) != self.topic_of[zone]:
                self._node.destroy_subscription(self._subscriptions.pop((zone, latched)))
        self.topic_of = topic_of
        for zone in topic_of:
            self._subscribe(zone, latched=False)

    def _join_latched_publishers(self) -> None:
        """A latched subscription made in advance would have plain publishers warn of its QoS."""
        for zone in self.topic_of:
            topic = self._subscriptions[zone, False].topic_name
            for publisher in self._node.get_publishers_info_by_topic(topic):
                if publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL:
                    self._subscribe(zone, latched=True)

    def _subscribe(self, zone: str, latched: bool) -> None:
        if (zone, latched) not in self._subscriptions:
            self._subscriptions[zone, latched] = self._node.create_subscription(
                OccupancyGrid,
                self.topic_of[zone],
                partial(self._on_mask, zone),
                topics.LATCHED if latched else _PLAIN,
            )


def _topic_names(zones: Iterable[str]) -> dict[str, str]:
    """ROS allows only letters, digits and single underscores, and no digit first."""
    names: dict[str, str] = {}
    for zone in zones:
        word = re.sub(r"[^A-Za-z0-9]+", "_", zone)[:100].strip("_")
        name = f"{topics.ZONES}/{word if word[:1].isalpha() else 'zone' + word}"
        while name in names.values():
            name += "_2"
        names[zone] = name
    return names
