"""A solved scenario, holding all that an executor needs and nothing that it must look up."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.floor.cells import Cells
from clmdp_ros.floor.geometry.polylines import sides
from clmdp_ros.floor.geometry.zoning import Zoning
from clmdp_ros.floor.tariff import Tariff
from clmdp_ros.scenario.scenario import Load, Point, Stop

NO_MOVE = -1

_NO_ZONES = Zoning()


@dataclass(frozen=True, eq=False)
class Policy:
    """Where to go from each cell in each stage. A stage counts the stops already done.

    next_cell: (stages, cells), the cell to drive to. It is the cell itself where the stage's stop
        is done, and NO_MOVE where the task cannot be finished.
    context_of: (stages, cells), an index into `contexts`.
    cost_rates: (stages, cells, objectives), the cost of a metre driven there.
    changed: (stages, cells), where the resolver replaced the context's own action.
    expected: by objective, from the start; infinite if the policy may never arrive.
    fingerprint: a digest of the map and scenario that were solved.
    speeds: by context, a limit in metres a second, or None.
    tariff: None in a policy of format version 1, whose lines are its cells' points.
    lines: by stage, the (n, 2) corners of the line that the robot is sent along, if it is sent.
    round_length, more_rounds: as in the scenario.
    job: the request that it answers, if any.
    """

    cells: Cells
    stops: tuple[Stop, ...]
    loads: tuple[Load, ...]
    start: tuple[float, float, float]
    objectives: tuple[str, ...]
    contexts: tuple[str, ...]
    speeds: tuple[float | None, ...]
    next_cell: IntArray
    context_of: IntArray
    cost_rates: FloatArray
    changed: BoolArray
    expected: tuple[float, ...]
    method: str
    fingerprint: str
    tariff: Tariff | None
    lines: tuple[FloatArray, ...]
    round_length: int = 0
    more_rounds: float = 0
    job: str = ""

    @property
    def carrying(self) -> tuple[bool, ...]:
        return tuple(map(bool, self.loads))

    @property
    def zoning(self) -> Zoning:
        return _NO_ZONES if self.tariff is None else self.tariff.zoning

    def route(self, stage: int, cell: int) -> list[int]:
        """The cells driven without slip, from this one to the stage's stop.

        It ends early at a cell with no move, or before the first cell that would be repeated.
        """
        visited: dict[int, None] = {}
        while cell != NO_MOVE and cell not in visited:
            visited[cell] = None
            cell = int(self.next_cell[stage, cell])
        return list(visited)

    def routes(self) -> list[list[int]]:
        """Each stage's route from the start, as far as the first that does not reach its stop."""
        routes = []
        cell = self.cells.nearest(*self.start[:2])
        for stage in range(len(self.stops)):
            routes.append(self.route(stage, cell))
            cell = routes[-1][-1]
            if self.next_cell[stage, cell] != cell:
                break
        return routes

    def line(self, stage: int, place: Point) -> FloatArray:
        """The corners from any place to the stage's stop, or as far as `route` goes.

        From beside the planned line it is the rest of that, which is within any detour's budget.
        """
        loaded = bool(self.loads[stage])
        if self.tariff is not None:
            rest = self.tariff.rejoin(self.cells, loaded, stage, place, self.lines[stage])
            if rest is not None:
                return rest
        points = self.cells.points[self.route(stage, self.cells.nearest(*place))]
        if self.tariff is None:
            return points
        return self.tariff.straighten(self.cells, loaded, stage, np.vstack([place, points]))

    def line_costs(self, stage: int, corners: ArrayLike) -> FloatArray:
        """(objectives,): what it costs to drive along any line."""
        if self.tariff is not None:
            return self.tariff.costs(stage, corners)
        starts, ends = sides(corners)
        cells = [self.cells.nearest(x, y) for x, y in (starts + ends) / 2]
        return np.asarray(np.hypot(*(ends - starts).T) @ self.cost_rates[stage, cells])

    def route_costs(self) -> FloatArray:
        """(objectives,): what the planned lines cost."""
        return np.sum([self.line_costs(*each) for each in enumerate(self.lines)], axis=0)

    def speed_limit(self, stage: int, corners: ArrayLike) -> float | None:
        """The least of the contexts' that rule anywhere on a line, or at a lone point."""
        if self.tariff is None or not any(self.speeds):
            return None
        points = np.asarray(corners, dtype=np.float64).reshape(-1, 2)
        regions = self.zoning.pieces(points, np.vstack([points[1:], points[-1:]]))[2]
        speeds = (self.speeds[context] for context in self.tariff.contexts[stage, regions])
        return min(filter(None, speeds), default=None)
