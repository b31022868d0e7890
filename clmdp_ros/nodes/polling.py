"""Subscriptions and services that are read when wanted, and do not wake rclpy's executor.

Each wake costs rclpy about a millisecond. A simulator's clock and TF would take half a core so.
"""

from collections.abc import Iterator
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.subscription import Subscription

_WAITING = QoSProfile(depth=100)  # A service would keep 10 requests, and lose the rest.


class _Asleep(MutuallyExclusiveCallbackGroup):
    def can_execute(self, entity: Any) -> bool:
        return False


class _Served(_Asleep):
    """A `PolledService`'s group."""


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


class PolledService:
    def __init__(self, node: Node, kind: Any, name: str) -> None:
        self._request = kind.Request
        self._service = node.create_service(
            kind, name, lambda *_: None, qos_profile=_WAITING, callback_group=_Served()
        )

    def requests(self) -> Iterator[tuple[Any, Any]]:
        """Each that has come, with the caller to `answer`."""
        for _ in range(self._service.qos_profile.depth):
            with self._service.handle:
                request, caller = self._service.handle.service_take_request(self._request)
            if request is None:
                return
            yield request, caller

    def answer(self, caller: Any, response: Any) -> None:
        self._service.send_response(response, caller)


def wait_for_input(node: Node, seconds: float) -> bool:
    """Sleep until something comes. False if it is only for a `PolledService`: no spin is due."""
    served = [each for each in node.services if isinstance(each.callback_group, _Served)]
    awake = {
        kind: [each for each in getattr(node, f"{kind}s") if each.callback_group.can_execute(each)]
        for kind in ("subscription", "timer", "client", "service")
    }
    subscriptions, timers, clients, services = map(len, awake.values())
    waiting = rclpy_implementation.WaitSet(
        subscriptions, 0, timers, clients, services + len(served), 0, node.context.handle
    )
    for kind, entities in (*awake.items(), ("service", served)):
        for entity in entities:
            getattr(waiting, f"add_{kind}")(entity.handle)
    waiting.wait(int(seconds * 1e9))
    ready = {pointer for kind in awake for pointer in waiting.get_ready_entities(kind)}
    return not ready or not ready <= {each.handle.pointer for each in served}
