"""Running costs, from the way that the robot really drove."""

import numpy as np

from clmdp_ros.control.journal import Progress
from clmdp_ros.control.pose import Pose
from clmdp_ros.floor.policy import Policy

_STRIDE = 0.2  # Metres. Shorter strides would add up the noise of the pose.


class Odometer:
    def __init__(self) -> None:
        self._anchor: Pose | None = None

    def lift(self) -> None:
        """Do not charge for the way from here to the next pose."""
        self._anchor = None

    def charge(self, pose: Pose, policy: Policy, progress: Progress, last: bool = False) -> None:
        """Add the way since the last stride to `progress`. The `last` of a stage may be short."""
        anchor = self._anchor = self._anchor or pose
        metres = anchor.distance_to(pose.point)
        if metres < _STRIDE and not last:
            return
        costs = policy.line_costs(progress.stage, np.array([anchor.point, pose.point]))
        for name, cost in zip(policy.objectives, costs, strict=True):
            for account in (progress.costs, progress.spent):
                account[name] = account.get(name, 0.0) + float(cost)
        progress.metres += metres
        self._anchor = pose
