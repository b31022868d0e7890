"""Queueing a task on a running executor, and following it to its end."""

import json
import os
import time
from collections.abc import Callable

import rclpy
from rclpy.exceptions import InvalidNamespaceException
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String

from clmdp_ros.control.agenda import labelled, new_id
from clmdp_ros.control.status import Outcome, State
from clmdp_ros.errors import InputError
from clmdp_ros.nodes import topics

_REPEAT_SECONDS = 1.0
_EVERY_STATUS = QoSProfile(depth=100, durability=topics.LATCHED.durability)


class _Follower:
    def __init__(self, task_id: str, tell: Callable[[str], None]) -> None:
        self.heard = False
        self.outcome: Outcome | None = None
        self._id = task_id
        self._tell = tell
        self._told = ""

    def read(self, message: String) -> None:
        status = json.loads(message.data)
        queued = [task["id"] for task in status.get("queue", ())]
        ended = {each["id"]: Outcome(**each) for each in status.get("ended", ())}
        state, reason = status["state"], status["reason"]
        if self._id in ended:
            self.outcome = ended[self._id]
        elif self._id in queued:
            self._say(f"queued, in place {queued.index(self._id) + 1}. The robot is {state}")
        elif self._id != status.get("job"):
            if self.heard and state == State.CANCELLED:
                self.outcome = Outcome(self._id, state)
        elif state == State.FAILED:
            self.outcome = Outcome(self._id, state, reason)
        else:
            self._say(f"{state}: {reason or 'to stop ' + str(status['stage'] + 1)}")

    def _say(self, news: str) -> None:
        self.heard = True
        if news != self._told:
            self._told = news
            self._tell(news)


def _make_node(namespace: str) -> Node:
    try:
        return Node(f"clmdp_send_{os.getpid()}", namespace=namespace)
    except InvalidNamespaceException:
        raise InputError(f"--namespace: {namespace!r} is not a name that ROS allows") from None


def send_task(
    text: str, namespace: str, timeout: float, follow: bool, tell: Callable[[str], None]
) -> Outcome:
    """How the task ended or, if it is not followed, that it was queued.

    `timeout` is how long the executor may be absent, at first or later.
    """
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = _make_node(namespace)
        task_id = new_id()
        follower = _Follower(task_id, tell)
        node.create_subscription(String, topics.STATUS, follower.read, _EVERY_STATUS)
        tasks = node.create_publisher(String, topics.TASK, 1)
        present_at, sent_at = time.monotonic(), 0.0
        while follower.outcome is None and (follow or not follower.heard):
            now = time.monotonic()
            if follower.heard and node.count_publishers(node.resolve_topic_name(topics.STATUS)):
                present_at = now
            elif now - present_at > timeout:
                raise InputError(
                    f"no executor answers on {tasks.topic_name}, after {timeout:g} s. Start it, "
                    "and check --namespace and ROS_DOMAIN_ID"
                )
            due = not follower.heard and now - sent_at > _REPEAT_SECONDS
            if due and tasks.get_subscription_count():
                tasks.publish(String(data=labelled(text, task_id)))
                sent_at = now
            rclpy.spin_once(node, timeout_sec=0.1)
        return follower.outcome or Outcome(task_id, "queued")
    finally:
        rclpy.shutdown()
