"""Running costs, from the way that the robot really drove."""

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
        cell = policy.cells.nearest((anchor.x + pose.x) / 2, (anchor.y + pose.y) / 2)
        rates = policy.cost_rates[progress.stage, cell].tolist()
        for name, rate in zip(policy.objectives, rates, strict=True):
            progress.costs[name] = progress.costs.get(name, 0.0) + rate * metres
        progress.metres += metres
        self._anchor = pose
