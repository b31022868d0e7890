"""The policy's way to one stop, cut into legs."""

from functools import lru_cache

import numpy as np

from clmdp_ros.control import lines
from clmdp_ros.control.ground import is_buried, keep_out_zones
from clmdp_ros.control.guard import Guard
from clmdp_ros.control.legs import Kind, Leg
from clmdp_ros.control.lines import Line
from clmdp_ros.control.pose import Pose, describe
from clmdp_ros.control.status import MissionError
from clmdp_ros.floor.cells import NO_CELL
from clmdp_ros.floor.policy import NO_MOVE, Policy
from clmdp_ros.scenario.scenario import Point

# All in metres.
_LEAD = 0.6  # Pure pursuit slows down 0.3 m before a goal, and Nav2 takes a while over a new one.
_SAME_LINE = 0.1
_SLOWING = 0.7  # How long before a context its speed limit is sent.


class Course:
    """It speaks of points, not cells, which a new policy may number anew."""

    def __init__(self, policy: Policy, stage: int) -> None:
        self.policy = policy
        self.stage = stage
        self.guard = Guard(policy, stage)
        self._stop_yaw = policy.stops[stage].yaw
        self._cell_at = lru_cache(maxsize=256)(policy.cells.nearest)

    def point_under(self, point: Point) -> Point:
        x, y = self.policy.cells.points[self._cell_at(*point)].tolist()
        return x, y

    def route(self, point: Point) -> list[Point]:
        """The cells' points, from that under the point."""
        return _points(
            self.policy.cells.points[self.policy.route(self.stage, self._cell_at(*point))]
        )

    def line(self, pose: Pose) -> list[Point]:
        return _points(self.policy.line(self.stage, pose.point))

    def is_stop(self, point: Point, pose: Pose) -> bool:
        cell = self._cell_at(*point)
        return bool(self.policy.next_cell[self.stage, cell] == cell) and pose.faces(self._stop_yaw)

    def is_cut_off(self, route: Line) -> bool:
        cell = self._cell_at(*route[-1])
        onward = self.policy.next_cell[self.stage, cell]
        if onward not in (cell, NO_MOVE):
            raise MissionError(
                f"the {self.policy.method} policy goes in circles at {describe(route[-1])}. "
                "Plan with the method guaranteed"
            )
        return bool(onward == NO_MOVE)

    def keep_out_zone_at(self, pose: Pose) -> str | None:
        zones = keep_out_zones(self.policy, pose.point, self.policy.cells.resolution)
        return zones[0] if zones else None

    def impossible_place(self, pose: Pose) -> str | None:
        cells = self.policy.cells
        if not cells.on_map(*pose.point):
            return "off the map"
        deep = pose.distance_to(self.point_under(pose.point)) > cells.cell_size + cells.radius
        if is_buried(cells, pose.point) or (deep and cells.locate(*pose.point) == NO_CELL):
            return "in an obstacle or a keep-out zone"
        return None

    def path(self, pose: Pose) -> Leg:
        """All the way to the stop."""
        return Leg(Kind.PATH, pose, self.line(pose), stop_yaw=self._stop_yaw)

    def action(self, kind: Kind, pose: Pose, route: Line) -> Leg:
        """The route's first move."""
        return self._leg(kind, pose, (pose.point, route[:2][-1]), route[2:])

    def next_goal(self, leg: Leg, pose: Pose) -> Leg | None:
        """The next action's, once it is due. Nav2 will cut the corner, so that must be free."""
        if not leg.onward or pose.distance_to(leg.end) > _LEAD:
            return None
        points = (*lines.rest_from(leg.points, pose.point), leg.onward[0])
        if not self.guard.allows_short_cut((pose.point, *points[1:])):
            return None
        return self._leg(Kind.GOAL, pose, points, leg.onward[1:])

    def has_outdated(self, leg: Leg, pose: Pose) -> bool:
        """Whether this policy goes another way than a leg of an earlier one."""
        if self.keep_out_zone_at(pose) or (not leg.onward and leg.stop_yaw != self._stop_yaw):
            return True
        route = self.route(pose.point)
        if leg.kind is Kind.GOAL or leg.onward or self.is_cut_off(route):
            return route[-len(leg.onward) - 1 :] != [leg.end, *leg.onward]
        old, new = leg.ahead_of(pose), self.line(pose)
        gaps = [lines.distance(old, corner) for corner in new[1:]]
        gaps += [lines.distance(new, corner) for corner in old[1:]]
        return max(gaps, default=0.0) > _SAME_LINE

    def speed_limit(self, ahead: Line) -> float | None:
        return self.policy.speed_limit(self.stage, np.array(lines.opening(ahead, _SLOWING)))

    def _leg(self, kind: Kind, pose: Pose, points: Line, onward: Line) -> Leg:
        return Leg(kind, pose, points, onward, stop_yaw=None if onward else self._stop_yaw)


def _points(array: np.ndarray) -> list[Point]:
    return [(x, y) for x, y in array.tolist()]
