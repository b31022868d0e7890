"""A topic for each zone or flag that the scenario names."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.subscription import Subscription

from clmdp_ros.nodes import topics

_PLAIN = QoSProfile(depth=1)


class NamedTopics:
    """Hears any reliable publisher, and gets what a latched one sent earlier."""

    def __init__(self, node: Node, kind: type, on_message: Callable[[str, Any], None]) -> None:
        self._node, self._kind, self._on_message = node, kind, on_message
        self.topic_of: Mapping[str, str] = {}
        self._subscriptions: dict[tuple[str, bool], Subscription] = {}

    def listen(self, topic_of: Mapping[str, str]) -> None:
        """Listen on these names' topics, and no others."""
        for name, latched in list(self._subscriptions):
            if topic_of.get(name) != self.topic_of[name]:
                self._node.destroy_subscription(self._subscriptions.pop((name, latched)))
        self.topic_of = topic_of
        for name in topic_of:
            self._subscribe(name, latched=False)

    def join_latched_publishers(self) -> None:
        """Call now and then. A latched subscription made in advance has plain publishers warn."""
        for name in self.topic_of:
            topic = self._subscriptions[name, False].topic_name
            for publisher in self._node.get_publishers_info_by_topic(topic):
                if publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL:
                    self._subscribe(name, latched=True)

    def _subscribe(self, name: str, latched: bool) -> None:
        if (name, latched) not in self._subscriptions:
            self._subscriptions[name, latched] = self._node.create_subscription(
                self._kind,
                self.topic_of[name],
                partial(self._on_message, name),
                topics.LATCHED if latched else _PLAIN,
            )


def zone_topics(zones: Iterable[str]) -> dict[str, str]:
    """ROS allows only letters, digits and single underscores, and no digit first."""
    names: dict[str, str] = {}
    for zone in zones:
        word = re.sub(r"[^A-Za-z0-9]+", "_", zone)[:100].strip("_")
        name = f"{topics.ZONES}/{word if word[:1].isalpha() else 'zone' + word}"
        while name in names.values():
            name += "_2"
        names[zone] = name
    return names
