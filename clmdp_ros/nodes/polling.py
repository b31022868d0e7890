"""Subscriptions that are read when wanted, and wake nobody.

Each wake costs rclpy about a millisecond. A simulator's clock and TF would take half a core so.
"""

from collections.abc import Iterator
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.subscription import Subscription


class _Asleep(MutuallyExclusiveCallbackGroup):
    def can_execute(self, entity: Any) -> bool:
        return False


def _put_to_sleep(entity: Any) -> None:
    for part in (entity, *entity.event_handlers):
        part.callback_group = _Asleep()


def mute_publishers(node: Node) -> None:
    """Their warnings of a mismatched QoS make every wake dearer, and the subscriber warns too."""
    for publisher in node.publishers:
        _put_to_sleep(publisher)


class Polled:
    def __init__(self, subscription: Subscription) -> None:
        """Take over a subscription that a library has made."""
        _put_to_sleep(subscription)
        self._subscription = subscription

    @classmethod
    def topic(
        cls, node: Node, kind: type, name: str, qos: QoSProfile, raw: bool = False
    ) -> "Polled":
        return cls(
            node.create_subscription(
                kind, name, lambda _: None, qos, callback_group=_Asleep(), raw=raw
            )
        )

    def deliver(self) -> None:
        """Hand what has come to the subscription's callback."""
        for message in self._messages():
            self._subscription.callback(message)

    def newest(self) -> Any:
        """None if nothing has come since the last call."""
        return [None, *self._messages()][-1]

    def _messages(self) -> Iterator[Any]:
        subscription = self._subscription
        for _ in range(subscription.qos_profile.depth):
            with subscription.handle:
                taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
            if taken is None:
                return
            yield taken[0]
