"""A goal, or a list of waypoints, that a client of one of Nav2's actions is waiting on."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

from clmdp_ros.control.pose import Pose


class End(Enum):
    DONE = auto()
    CANCELLED = auto()
    ABORTED = auto()


@dataclass
class Errand:
    """Each waypoint is a task of one visit. As in Nav2, one that fails is noted and passed over.

    index: the waypoint being driven to.
    loops: how often the list is still to be driven again.
    missed: the index of each waypoint that failed, and why.
    reason: why the robot is not at the last one, once there is an `end`.
    """

    waypoints: Sequence[Pose]
    index: int = 0
    loops: int = 0
    missed: list[tuple[int, str]] = field(default_factory=list)
    end: End | None = None
    reason: str = ""

    @property
    def task(self) -> str:
        return json.dumps([{"action": "visit", "at": self.waypoints[self.index]}])

    def move_on(self, failure: str = "") -> bool:
        """Whether there is another waypoint."""
        if failure:
            self.missed.append((self.index, failure))
        if self.index + 1 < len(self.waypoints):
            self.index += 1
        elif self.loops:
            self.index, self.loops = 0, self.loops - 1
        else:
            return False
        return True
