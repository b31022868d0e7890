"""The user's Trigger services that pick and drop."""

from collections.abc import Mapping

from rclpy.node import Node
from rclpy.task import Future
from std_srvs.srv import Trigger

from clmdp_ros.control.ports import Answer


class StopServices:
    def __init__(self, node: Node, service_of_action: Mapping[str, str]) -> None:
        self._clients = {
            action: node.create_client(Trigger, name) for action, name in service_of_action.items()
        }
        self._node = node
        self._call = Future()

    def absent(self, action: str) -> str | None:
        client = self._clients[action]
        if client.service_is_ready():
            return None
        return str(self._node.resolve_service_name(client.srv_name))

    def call(self, action: str) -> None:
        self._call = self._clients[action].call_async(Trigger.Request())

    def answer(self) -> Answer | None:
        if not self._call.done():
            return None
        response = self._call.result()
        return Answer(response.success, response.message)
