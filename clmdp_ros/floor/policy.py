"""A solved scenario, holding all that an executor needs and nothing that it must look up."""

from __future__ import annotations

from dataclasses import dataclass

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.floor.cells import Cells
from clmdp_ros.scenario.scenario import Stop

NO_MOVE = -1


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
    """

    cells: Cells
    stops: tuple[Stop, ...]
    carrying: tuple[bool, ...]
    start: tuple[float, float, float]
    objectives: tuple[str, ...]
    contexts: tuple[str, ...]
    next_cell: IntArray
    context_of: IntArray
    cost_rates: FloatArray
    changed: BoolArray
    expected: tuple[float, ...]
    method: str
    fingerprint: str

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
