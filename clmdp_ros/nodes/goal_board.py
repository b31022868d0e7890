"""The goals that Nav2's action servers hold, whoever sent them."""

from collections import deque
from typing import NamedTuple

import numpy as np
from action_msgs.msg import GoalStatus, GoalStatusArray
from rclpy.node import Node
from rclpy.qos import qos_profile_action_status_default

from clmdp_ros.nodes import topics
from clmdp_ros.nodes.polling import Polled

_NAVIGATORS = (topics.NAVIGATE_TO_POSE, "navigate_through_poses")
_RECOVERIES = ("spin", "wait", topics.BACK_UP)
_OWN_GOALS_KEPT = 100

# A GoalStatusArray in CDR: 8 bytes, then for each goal its id, two 32-bit times and a status byte.
_FIRST, _ID_BYTES, _STRIDE = 8, 16, 28


class Goal(NamedTuple):
    id: bytes
    stamp: float
    running: bool


def recent_goals(serialised: bytes, after: float) -> list[Goal]:
    """Those that run, or were accepted after a time.

    Nav2 lists each goal for a quarter of an hour, and `step` sends two a second. rclpy would take
    a tenth of a second to unpack each such list.
    """
    whole = "<u4" if serialised[1] % 2 else ">u4"
    count = int(np.frombuffer(serialised, whole, 1, 4)[0])
    if not count:
        return []
    seconds, nanoseconds, status = (
        np.ndarray(count, kind, serialised, _FIRST + _ID_BYTES + offset, _STRIDE)
        for kind, offset in ((whole, 0), (whole, 4), ("u1", 8))
    )
    stamps, running = seconds + nanoseconds / 1e9, status < GoalStatus.STATUS_SUCCEEDED
    goals = []
    for index in np.flatnonzero(running | (stamps > after)).tolist():
        start = _FIRST + _STRIDE * index - (3 if index else 0)  # Ids need no alignment.
        goal_id = serialised[start : start + _ID_BYTES]
        goals.append(Goal(goal_id, float(stamps[index]), bool(running[index])))
    return goals


class _Server:
    def __init__(self, node: Node, action: str) -> None:
        self.running: list[Goal] = []
        self._node = node
        self._topic = f"{node.resolve_topic_name(action)}/_action/status"
        self._newest = -1.0
        self._statuses = Polled.topic(
            node, GoalStatusArray, self._topic, qos_profile_action_status_default, raw=True
        )

    def read(self) -> list[Goal]:
        """The goals that run, or have come since the last call."""
        serialised = self._statuses.newest()
        if serialised is None:
            if self.running and not self._node.count_publishers(self._topic):
                self.running = []
            return self.running
        goals = recent_goals(serialised, self._newest)
        self._newest = max([self._newest, *(goal.stamp for goal in goals)])
        self.running = [goal for goal in goals if goal.running]
        return goals


class GoalBoard:
    def __init__(self, node: Node) -> None:
        self._navigators = [_Server(node, action) for action in _NAVIGATORS]
        self._controller = _Server(node, topics.FOLLOW_PATH)
        self._recoveries = [_Server(node, action) for action in _RECOVERIES]
        self._own: deque[bytes] = deque(maxlen=_OWN_GOALS_KEPT)
        self._first_own = self._last_path = float("inf")
        self._unnamed = 0

    def claim(self, goal_id: bytes | None) -> None:
        """Note a goal as ours. With no id, it is the next unknown one to appear."""
        if goal_id is None:
            self._unnamed += 1
        else:
            self._own.append(goal_id)
            self._unnamed = 0

    def recovering(self) -> bool:
        goals = [goal for server in self._recoveries for goal in server.read()]
        return any(goal.running and goal.id not in self._own for goal in goals)

    def rival(self, on_path: bool) -> bool:
        """Whether another client's goal runs, or has come: Nav2 aborts some of them at once.

        The navigators send paths for our own goals too, so a path counts only if it ousts ours.
        """
        goals = [goal for server in self._navigators for goal in server.read()]
        paths = self._controller.read()
        for goal in goals + paths * on_path:
            if self._unnamed and goal.id not in self._own and goal.running:
                self._own.append(goal.id)
                self._unnamed -= 1
        for goal in goals + paths:
            if goal.id in self._own:
                self._first_own = min(self._first_own, goal.stamp)
        own_paths = [path.stamp for path in paths if path.id in self._own]
        self._last_path = max(own_paths, default=self._last_path) if on_path else float("inf")
        goals += [path for path in paths if path.stamp > self._last_path]
        return any(
            goal.id not in self._own and (goal.running or goal.stamp > self._first_own)
            for goal in goals
        )
