"""Lines from any start through any goals, on a floor that is cut only once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.floor.cutting.cutter import cut_cells
from clmdp_ros.floor.geometry.polylines import sides
from clmdp_ros.floor.lanes import wrong_way
from clmdp_ros.floor.layout import Layout
from clmdp_ros.floor.obstruction import place_text, why_no_cell, why_no_way
from clmdp_ros.floor.priced_floor import NoRoute, PricedFloor, Route
from clmdp_ros.scenario.occupancy import OCCUPIED
from clmdp_ros.scenario.scenario import Point, Scenario, Situation, Stop

_NEARBY = 16  # The cells among which a start or goal finds its own.
_GRAZING = 0.01  # Metres by which a line may seem too near a wall, as its measure errs that way.
_REMEMBERED = 16  # Situations.


class Router:
    """The scenario's own start and task play no part. Use it from one thread at a time."""

    def __init__(self, scenario: Scenario, method: str = "guaranteed") -> None:
        self._scenario, self._method = replace(scenario, task=()), method
        self._layout = Layout(self._scenario, cut_cells(self._scenario))
        self._conditions = [each.where for each in scenario.objectives]
        self._conditions += [each for context in scenario.contexts for each in context.when]
        self._priced: dict[tuple[bool, ...], PricedFloor] = {}

    def route(
        self,
        start: Point,
        goals: Sequence[Point],
        situation: Situation,
        budget: float | None = None,
    ) -> Route:
        """budget: what is left of an earlier one. Less than the quickest route needs gives that."""
        priced = self._under(situation)
        ends = tuple(self._goal_cell(goal, priced.loaded) for goal in goals)
        search = priced.search(ends)
        for cell in self._start_cells(start, priced.loaded):
            if np.isfinite(search.least_own(cell)):
                return priced.route(cell, ends, [start, *goals], budget)
        raise self._no_path([start, *goals], [cell, *ends], priced)

    def costs(self, corners: ArrayLike, situation: Situation) -> FloatArray:
        """(objectives,)."""
        return self._under(situation).tariff.costs(0, corners)

    def may_drive(self, corners: ArrayLike, situation: Situation) -> bool:
        """Whether the robot fits all along a line, and goes against no one-way zone."""
        cells, lines = self._layout.cells, sides(corners)
        spare, _ = cells.walls.along(*lines, cells.radius_of(bool(situation.load)))
        return bool((spare > -_GRAZING).all() and not wrong_way(self._layout.zoning, *lines).any())

    def _under(self, situation: Situation) -> PricedFloor:
        holding = (each.applies(situation, situation.load) for each in self._conditions)
        key = (bool(situation.load), *holding)
        if key not in self._priced:
            if len(self._priced) == _REMEMBERED:
                del self._priced[next(iter(self._priced))]
            scenario = replace(self._scenario, situation=situation, task=(Stop("visit", (0, 0)),))
            self._priced[key] = PricedFloor(scenario, self._layout, self._method)
        return self._priced[key]

    def _goal_cell(self, goal: Point, loaded: bool) -> int:
        nearby, spare = self._links("goal", goal, loaded)
        if not (spare > -_GRAZING).any():
            raise self._refusal("goal", "occupied", goal, loaded)
        return int(nearby[np.argmax(spare > -_GRAZING)])

    def _start_cells(self, start: Point, loaded: bool) -> list[int]:
        """Those in clear reach or, for a start by a wall or in a keep-out zone, in view."""
        nearby, spare = self._links("start", start, loaded)
        usable = spare >= 0
        if not usable.any():
            usable = self._passes_no_wall(start, self._layout.cells.points[nearby])
        if not usable.any():
            raise self._refusal("start", "occupied", start, loaded)
        return list(nearby[usable].tolist())

    def _links(self, role: str, place: Point, loaded: bool) -> tuple[IntArray, FloatArray]:
        cells = self._layout.cells
        if not cells.on_map(*place):
            raise self._refusal(role, "outside_map", place, loaded)
        (nearby,) = cells.around(np.array([place]), _NEARBY)
        starts = np.broadcast_to(np.array(place, dtype=np.float64), (len(nearby), 2))
        return nearby, cells.walls.along(starts, cells.points[nearby], cells.radius_of(loaded))[0]

    def _passes_no_wall(self, start: Point, ends: FloatArray) -> BoolArray:
        grid = self._scenario.map
        count = 2 + int(3 * np.abs(ends - start).max() / grid.resolution)
        pixels = (np.linspace(start, ends, count) - grid.origin) / grid.resolution
        column, row = pixels.astype(int).clip(0, np.array(grid.values.shape[::-1]) - 1).T
        return np.asarray((grid.values[row, column] != OCCUPIED).all(axis=1))

    def _refusal(self, role: str, fault: str, place: Point, loaded: bool) -> NoRoute:
        cause = why_no_cell(self._scenario, self._layout, place, loaded)
        return NoRoute(f"{role}_{fault}", f"the {role} {place_text(place)} {cause}")

    def _no_path(self, places: list[Point], cells: list[int], priced: PricedFloor) -> NoRoute:
        leg = next(
            leg
            for leg in range(len(cells) - 1)
            if np.isinf(priced.search((cells[leg + 1],)).least_own(cells[leg]))
        )
        cause = why_no_way(self._scenario, self._layout, cells[leg], cells[leg + 1], priced.loaded)
        source, target = map(place_text, places[leg : leg + 2])
        return NoRoute("no_path", f"{target} is out of reach from {source}: {cause}")
