"""Holding Nav2 to the policy's zones: which ways are as good as the plan, and which are not."""

import math

import numpy as np

from clmdp_ros.arrays import FloatArray
from clmdp_ros.control import lines
from clmdp_ros.control.ground import keep_out_zones
from clmdp_ros.control.legs import Kind, Leg
from clmdp_ros.control.lines import Line
from clmdp_ros.control.pose import Pose
from clmdp_ros.floor.policy import Policy
from clmdp_ros.scenario.scenario import Point

_STRAY = "Nav2 took a way round that the policy did not choose"

# All in metres.
_TIE = 0.05  # So little of a zone counts as none.
_ON_THE_LINE = 0.12
_BRAKING = 0.4  # With the lag of the pose and of the cancel.
_GOAL_MARGIN = 1.0  # How far Nav2 may leave the line to a goal, recoveries included.
_SAME_GOAL = 0.6  # NavFn swaps a blocked goal for a free point nearby.
_LEEWAY = 0.5  # What Nav2's way may add where the plan pays too, as a share and again in metres.


class Guard:
    def __init__(self, policy: Policy, stage: int) -> None:
        self._policy = policy
        self._stage = stage
        self._loaded = policy.carrying[stage]
        self._rates = policy.cost_rates[stage].max(axis=0)

    def allows_short_cut(self, planned: Line) -> bool:
        """Whether the straight line between the ends of a route is no worse than the route."""
        chord = planned[0], planned[-1]
        if all(lines.distance(chord, corner) < _TIE / 2 for corner in planned[1:-1]):
            return True
        return (
            self._policy.cells.is_clear(chord, self._loaded)
            and not self._lane_opposed(chord, planned)
            and bool(np.all(self._costs(chord) <= self._costs(planned) + self._rates * _TIE / 5))
        )

    def objection_to_plan(self, way: Line, leg: Leg, pose: Pose) -> str | None:
        """What is wrong with the way that Nav2 means to take to a goal."""
        if leg.kind is not Kind.GOAL or leg.is_escape or math.dist(way[-1], leg.end) > _SAME_GOAL:
            return None
        ahead = lines.rest_from(way, pose.point)
        if pose.distance_to(ahead[0]) > _SAME_GOAL:
            return None
        # Nav2 plans on pixels, and so wavers about a line that runs along a zone's edge.
        granted = [*leg.points, leg.start.point]
        if all(lines.distance(granted, point) < 2 * _TIE for point in ahead):
            return None
        return self._objection(ahead, leg.points)

    def objection_to_motion(self, before: Point, pose: Pose, leg: Leg) -> str | None:
        """What is wrong with where a robot that has left its line will be once it has braked."""
        planned = [*leg.points, *leg.onward[:1]]
        astray = lines.distance(planned, pose.point)
        if leg.is_escape or astray < _ON_THE_LINE:
            return None
        if leg.kind is Kind.GOAL and astray > _GOAL_MARGIN:
            return _STRAY
        braked = lines.between(before, pose.point, 1 + _BRAKING / pose.distance_to(before))
        if lines.distance(planned, braked) < max(astray, 2 * _ON_THE_LINE):
            return None
        return self._objection((pose.point, braked), planned)

    def zones_at(self, point: Point) -> set[str]:
        """Those that the robot's centre is in, and keep-out zones that any part of it is in."""
        return {*self._policy.zoning.at(*point), *self._keep_out_zones(point)}

    def zones_along(self, line: Line) -> set[str]:
        return set(self._policy.zoning.metres(np.array(line))) - set(self._policy.zoning.keep_out)

    def _objection(self, way: Line, planned: Line) -> str | None:
        if zone := self._keep_out_zone_entered(way, planned):
            return f"{_STRAY}, into the keep-out zone {zone!r}"
        if lane := self._lane_opposed(way, planned):
            return f"{_STRAY}, against the one-way zone {lane!r}"
        costs = self._costs(planned)
        leeway = np.where(costs > 0, _LEEWAY * (costs + self._rates), _TIE * self._rates)
        dearer = np.flatnonzero(self._costs(way) > costs + leeway + 1e-9)
        if len(dearer):
            return f"{_STRAY}, at a cost in {self._policy.objectives[dearer[-1]]}"
        return None

    def _keep_out_zone_entered(self, way: Line, planned: Line) -> str | None:
        if not self._policy.zoning.keep_out or self._policy.cells.is_clear(way, self._loaded):
            return None
        leaving = self._keep_out_zones(planned[0])
        touched = (zone for at in lines.samples(way, 2 * _TIE) for zone in self._keep_out_zones(at))
        return next((zone for zone in touched if zone not in leaving), None)

    def _keep_out_zones(self, point: Point) -> list[str]:
        radius = self._policy.cells.radius_of(self._loaded)
        return keep_out_zones(self._policy, point, max(radius - _TIE / 2, 0.0))

    def _lane_opposed(self, way: Line, planned: Line) -> str | None:
        zoning = self._policy.zoning
        if zoning.one_way:
            granted = zoning.against(np.array(planned))
            for lane, metres in zoning.against(np.array(way)).items():
                if metres > granted.get(lane, 0.0) + 3 * _TIE:
                    return str(lane)
        return None

    def _costs(self, line: Line) -> FloatArray:
        return np.asarray(self._policy.line_costs(self._stage, np.array(line)))
