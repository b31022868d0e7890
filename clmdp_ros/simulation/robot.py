"""A robot under Nav2: it turns, drives, stops short of its goal, and gives up at an obstacle."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from scipy.ndimage import distance_transform_edt

from clmdp_ros.arrays import FloatArray
from clmdp_ros.control import lines
from clmdp_ros.control.ports import Answer, Cause
from clmdp_ros.control.pose import Pose, facing_onward
from clmdp_ros.scenario.occupancy import OCCUPIED, OccupancyMap
from clmdp_ros.scenario.scenario import Point

Disc = tuple[Point, float]
OnEnd = Callable[[Answer], None]

SPEED = 0.5  # Metres a second.

_BACKING_SPEED = 0.1
_TURN_RATE = 1.8  # Radians a second.
_STEP_SECONDS = 0.1
_LOOKAHEAD = 0.3  # Metres. Pure pursuit steers for a point ahead, and so cuts corners.
_TURN_ON_THE_SPOT = 0.785  # Radians off course beyond which it does not drive.
_YAW_TOLERANCE = 0.25
_PLANNER_TOLERANCE = 0.5  # Metres within which NavFn swaps a blocked goal for a free point.
_BERTH = 0.15  # Metres that its planner keeps from an obstacle.


class SimulatedRobot:
    """Nav2 rejects goals unless `active`.

    obstacles: discs that are not on the map. `unseen` are more, which no sensor shows.
    """

    def __init__(
        self, floor: OccupancyMap, pose: Pose, goal_tolerance: float, radius: float
    ) -> None:
        self.pose = pose
        self.goal_tolerance = goal_tolerance
        self.active = True
        self.speed_limit: float | None = None
        self.obstacles: list[Disc] = []
        self.unseen: list[Disc] = []
        self._floor = floor
        self._radius = radius
        self._ahead: deque[Pose] = deque()
        self._to_back = 0.0
        self._on_end: OnEnd | None = None
        self._in_position = self._may_swap_goal = False

    @property
    def busy(self) -> bool:
        return self._on_end is not None

    def has_room(self, point: Point, metres: float) -> bool:
        """Whether a point is so far from all walls, and the robot there touches no obstacle."""
        discs = self.obstacles + self.unseen
        return self._room(point) >= metres and all(
            math.dist(point, centre) >= radius + self._radius for centre, radius in discs
        )

    def follow(self, poses: Sequence[Pose], on_end: OnEnd) -> None:
        """Drive through the poses. An earlier goal ends as aborted, not as cancelled."""
        self.end(Answer(False, "pre-empted", Cause.NAV2))
        self._ahead, self._on_end, self._to_back = deque(poses), on_end, 0.0
        self._in_position = self._may_swap_goal = False
        if not poses:
            self.end(Answer(False, "the path is empty", Cause.NAV2))

    def go_to(self, goal: Pose, on_end: OnEnd) -> list[Point]:
        """Plan a way, with no thought of zones, and follow it."""
        way = lines.samples(self._way_to(goal.point), _LOOKAHEAD / 3)
        self.follow([*facing_onward(way)[:-1], goal], on_end)
        self._may_swap_goal = True
        if self._room(self.pose.point) < self._radius / 2:
            self.end(Answer(False, "the robot is too near a wall to plan", Cause.STUCK))
        return way

    def back_up(self, metres: float, on_end: OnEnd) -> None:
        self.follow([self.pose], on_end)
        self._to_back = metres

    def end(self, result: Answer) -> None:
        on_end, self._on_end = self._on_end, None
        if on_end is not None:
            on_end(result)

    def advance(self, seconds: float) -> None:
        steps = math.ceil(seconds / _STEP_SECONDS)
        for _ in range(steps):
            if self.busy:
                (self._reverse if self._to_back else self._step)(seconds / steps)

    def _way_to(self, goal: Point) -> list[Point]:
        """Straight, or past the first obstacle in the way on the nearer side that has room."""
        here = self.pose.point
        for centre, radius in sorted(self.obstacles, key=lambda disc: math.dist(disc[0], here)):
            clear = radius + self._radius
            if lines.distance((here, goal), centre) < clear <= math.dist(goal, centre):
                hub = Pose(*centre, Pose(*centre, 0.0).bearing_to(here))
                nearer = hub.turn_to(hub.bearing_to(goal))
                for turn in (nearer, nearer - math.copysign(math.tau, nearer)):
                    yaws = hub.yaw + turn * np.linspace(0.2, 0.8, 5)
                    arc = [hub._replace(yaw=yaw).ahead(clear + _BERTH) for yaw in yaws.tolist()]
                    if all(self._room(point) >= self._radius for point in arc):
                        return [here, *arc, goal]
        return [here, goal]

    def _step(self, seconds: float) -> None:
        goal = self._ahead[-1]
        # Like Nav2's goal checker, this looks at the end alone, however much of the path is left.
        self._in_position |= self.pose.distance_to(goal.point) <= self.goal_tolerance
        if self._in_position:
            if abs(self._turn(goal.yaw, seconds)) <= _YAW_TOLERANCE:
                self.end(Answer(True))
            return
        while len(self._ahead) > 1 and self.pose.distance_to(self._ahead[0].point) < _LOOKAHEAD:
            self._ahead.popleft()
        off_course = self._turn(self.pose.bearing_to(self._ahead[0].point), seconds)
        speed = min(SPEED, self.speed_limit or SPEED)
        if abs(off_course) < _TURN_ON_THE_SPOT and not self._drive(speed * seconds):
            swapped = self._may_swap_goal and self._goal_is_swapped(goal)
            self.end(Answer(True) if swapped else Answer(False, "an obstacle is in the way"))

    def _reverse(self, seconds: float) -> None:
        metres = min(self._to_back, _BACKING_SPEED * seconds)
        self._to_back -= metres
        if not self._drive(-metres):
            self.end(Answer(False, "an obstacle is behind the robot", Cause.STUCK))
        elif not self._to_back:
            self.end(Answer(True))

    def _turn(self, yaw: float, seconds: float) -> float:
        """Turn towards a heading, and return the turn that remains."""
        x, y, heading = self.pose
        wanted, most = self.pose.turn_to(yaw), _TURN_RATE * seconds
        turn = max(-most, min(most, wanted))
        self.pose = Pose(x, y, math.remainder(heading + turn, math.tau))
        return wanted - turn

    def _drive(self, metres: float) -> bool:
        """Whether the way was free. Walls stop only the robot's centre."""
        moved = Pose(*self.pose.ahead(metres), self.pose.yaw)
        if self._room(moved.point) <= 0 or any(
            moved.distance_to(centre) < min(radius + self._radius, self.pose.distance_to(centre))
            for centre, radius in self.obstacles + self.unseen
        ):
            return False
        self.pose = moved
        return True

    def _goal_is_swapped(self, goal: Pose) -> bool:
        return self.pose.distance_to(goal.point) <= _PLANNER_TOLERANCE and any(
            goal.distance_to(centre) < radius + self._radius for centre, radius in self.obstacles
        )

    def _room(self, point: Point) -> float:
        """Metres to the nearest wall."""
        floor = self._floor
        column = math.floor((point[0] - floor.origin[0]) / floor.resolution)
        row = math.floor((point[1] - floor.origin[1]) / floor.resolution)
        rows, columns = floor.values.shape
        on_map = 0 <= row < rows and 0 <= column < columns
        return float(_room_by_pixel(floor)[row, column]) if on_map else 0.0


@lru_cache(maxsize=4)
def _room_by_pixel(floor: OccupancyMap) -> FloatArray:
    return np.asarray((distance_transform_edt(floor.values != OCCUPIED) - 0.5) * floor.resolution)
