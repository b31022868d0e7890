"""A robot under Nav2: it turns, drives, stops short of its goal, and gives up at an obstacle."""

import math
from collections import deque
from collections.abc import Callable, Sequence

from clmdp_ros.control.ports import Answer
from clmdp_ros.control.pose import Pose
from clmdp_ros.scenario.occupancy import OCCUPIED, OccupancyMap
from clmdp_ros.scenario.scenario import Point

SPEED = 0.5  # Metres a second.

_TURN_RATE = 1.8  # Radians a second.
_STEP_SECONDS = 0.04
_LOOKAHEAD = 0.3  # Metres. Pure pursuit steers for a point ahead, and so cuts corners.
_TURN_ON_THE_SPOT = 0.785  # Radians off course beyond which it does not drive.
_YAW_TOLERANCE = 0.25
_PLANNER_TOLERANCE = 0.5  # Metres within which NavFn swaps a blocked goal for a free point.


class SimulatedRobot:
    """Nav2 rejects goals unless `active`. `obstacles` are discs that are not on the map."""

    def __init__(self, floor: OccupancyMap, pose: Pose, goal_tolerance: float) -> None:
        self.pose = pose
        self.goal_tolerance = goal_tolerance
        self.active = True
        self.obstacles: list[tuple[Point, float]] = []
        self._floor = floor
        self._ahead: deque[Pose] = deque()
        self._on_end: Callable[[Answer], None] | None = None
        self._in_position = False

    @property
    def busy(self) -> bool:
        return self._on_end is not None

    def follow(self, poses: Sequence[Pose], on_end: Callable[[Answer], None]) -> None:
        """Drive through the poses. An earlier goal ends as aborted, not as cancelled."""
        self.end(Answer(False, "pre-empted"))
        self._ahead, self._on_end, self._in_position = deque(poses), on_end, False
        if not poses:
            self.end(Answer(False, "the path is empty"))

    def end(self, result: Answer) -> None:
        on_end, self._on_end = self._on_end, None
        if on_end is not None:
            on_end(result)

    def advance(self, seconds: float) -> None:
        steps = math.ceil(seconds / _STEP_SECONDS)
        for _ in range(steps):
            if self.busy:
                self._step(seconds / steps)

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
        if abs(self._turn(self.pose.bearing_to(self._ahead[0].point), seconds)) < _TURN_ON_THE_SPOT:
            self._drive(SPEED * seconds)

    def _turn(self, yaw: float, seconds: float) -> float:
        """Turn towards a heading, and return the turn that remains."""
        most = _TURN_RATE * seconds
        turn = max(-most, min(most, self.pose.turn_to(yaw)))
        self.pose = self.pose._replace(yaw=math.remainder(self.pose.yaw + turn, math.tau))
        return self.pose.turn_to(yaw)

    def _drive(self, metres: float) -> None:
        x, y, yaw = self.pose
        moved = Pose(x + metres * math.cos(yaw), y + metres * math.sin(yaw), yaw)
        if not self._collides(moved):
            self.pose = moved
        elif self._goal_is_swapped():
            self.end(Answer(True))
        else:
            self.end(Answer(False, "an obstacle is in the way"))

    def _goal_is_swapped(self) -> bool:
        goal = self._ahead[0]
        near = len(self._ahead) == 1 and self.pose.distance_to(goal.point) <= _PLANNER_TOLERANCE
        return near and any(goal.distance_to(centre) < radius for centre, radius in self.obstacles)

    def _collides(self, pose: Pose) -> bool:
        floor = self._floor
        column = math.floor((pose.x - floor.origin[0]) / floor.resolution)
        row = math.floor((pose.y - floor.origin[1]) / floor.resolution)
        rows, columns = floor.values.shape
        if not (0 <= row < rows and 0 <= column < columns) or floor.values[row, column] == OCCUPIED:
            return True
        return any(
            pose.distance_to(centre) < min(radius, self.pose.distance_to(centre))
            for centre, radius in self.obstacles
        )
