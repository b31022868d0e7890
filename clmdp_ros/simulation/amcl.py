"""AMCL's estimate: noisy, and published only once the robot has moved far enough."""

import math
import random

from clmdp_ros.control.pose import Pose

_UPDATE_METRES = 0.25
_UPDATE_RADIANS = 0.2
_LAG = 0.1  # The most metres by which the estimate trails a moving robot.
_NOISE = 0.015  # The standard deviation, in metres and in radians.


class SimulatedAmcl:
    """`offset` is a lasting error in metres. Nothing is published unless `running`."""

    def __init__(self, seed: int = 0) -> None:
        self.offset = (0.0, 0.0)
        self.running = True
        self._random = random.Random(seed)
        self._updated_at: Pose | None = None
        self._seen_at: Pose | None = None

    def request_update(self) -> None:
        """The pose follows with the next scan."""
        self._updated_at = None

    def scan(self, truth: Pose) -> Pose | None:
        """What is published on `amcl_pose` after a scan, if anything."""
        last = self._updated_at
        if not self.running or (last is not None and not _far_apart(last, truth)):
            return None
        self._updated_at = truth
        return self.estimate(truth)

    def estimate(self, truth: Pose) -> Pose:
        """What TF holds. Odometry keeps it fresh."""
        lag = min(_LAG, truth.distance_to((self._seen_at or truth).point))
        self._seen_at = truth
        x = truth.x + self.offset[0] - lag * math.cos(truth.yaw)
        y = truth.y + self.offset[1] - lag * math.sin(truth.yaw)
        return Pose(*(self._random.gauss(value, _NOISE) for value in (x, y, truth.yaw)))


def _far_apart(a: Pose, b: Pose) -> bool:
    along_an_axis = max(abs(a.x - b.x), abs(a.y - b.y))
    return along_an_axis > _UPDATE_METRES or abs(a.turn_to(b.yaw)) > _UPDATE_RADIANS
