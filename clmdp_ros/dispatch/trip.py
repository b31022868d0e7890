"""A path that was served, kept so that a robot on its way is given the rest of it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from clmdp_ros.arrays import FloatArray, IntArray
from clmdp_ros.floor.geometry.polylines import sampled
from clmdp_ros.scenario.scenario import Point, Situation

SPACING = 0.05  # Metres between a path's poses. Nav2's controllers are tuned for this.


class Line:
    """A route as points that a controller can follow.

    ends: the index of each goal in `points`.
    cost, spent: in the task's objective, its own and the trip's before it.
    """

    def __init__(self, lines: Sequence[FloatArray], cost: float = 0.0, spent: float = 0.0) -> None:
        legs = [sampled(corners, SPACING) for corners in lines]
        self.points: FloatArray = np.vstack([legs[0], *(leg[1:] for leg in legs[1:])])
        self.ends: list[int] = np.cumsum([len(leg) - 1 for leg in legs]).tolist()
        self._plane = self.points[:, 0] + 1j * self.points[:, 1]
        self._metres = np.append(0, np.cumsum(np.abs(np.diff(self._plane))))
        self._spent, self._rate = spent, cost / max(self._metres[-1], 1e-9)

    def nearest(self, place: Point, goals_left: int) -> tuple[int, float]:
        """The nearest point on the way to the next goal, and how far off it is."""
        first, last = [0, *self.ends][-goals_left - 1], self.ends[-goals_left]
        apart = np.abs(self._plane[first : last + 1] - complex(*place))
        index = int(apart.argmin())
        return first + index, float(apart[index])

    def spent_at(self, index: int) -> float:
        return float(self._spent + self._rate * self._metres[index])

    def rejoined(self, place: Point, goals_left: int) -> Served:
        """The rest of the line, which the robot meets at a slant."""
        index, apart = self.nearest(place, goals_left)
        index = min(index + 1 + int(2 * apart / SPACING), self.ends[-goals_left])
        (x, y), (to_x, to_y) = place, self.points[index].tolist()
        count = max(1, math.ceil(math.hypot(to_x - x, to_y - y) / SPACING))
        shares = (step / count for step in range(count))
        return Served(
            [(x + s * (to_x - x), y + s * (to_y - y)) for s in shares], self, index, apart
        )


@dataclass(frozen=True, eq=False)
class Served:
    """A path: the points of `lead_in`, then those of `line` from the index `first`.

    apart: the metres between its start and the line.
    """

    lead_in: Sequence[Point]
    line: Line
    first: int = 0
    apart: float = 0.0

    @property
    def points(self) -> FloatArray:
        return np.concatenate([np.reshape(self.lead_in, (-1, 2)), self.line.points[self.first :]])


@dataclass(eq=False)
class Trip:
    """All the requests on the way from `origin` through `goals`.

    budget: what the whole may cost in the task's objective. None without a detour.
    basis: the files and masks for which the line was planned, and the situation.
    obstacles: those that the line was planned round. checked: those that it is known to miss.
    """

    origin: Point
    goals: Sequence[Point]
    line: Line
    budget: float | None
    basis: tuple[object, Situation]
    obstacles: IntArray
    checked: IntArray
    asked_at: float
