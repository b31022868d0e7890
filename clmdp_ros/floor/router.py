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
from clmdp_ros.scenario.occupancy import OCCUPIED, UNKNOWN
from clmdp_ros.scenario.scenario import Point, Scenario, Situation, Stop

_NEARBY = 16  # The cells among which a start or goal finds its own.
_GRAZING = 0.01  # Metres by which a line may seem too near a wall, as its measure errs that way.
_SQUEEZING = 0.05  # Metres by which a start that is too near a wall may be led nearer to one.
_POSE_ERROR = 0.25  # Metres.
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
        targets = [self._goal_cells(goal, priced.loaded) for goal in goals]
        sources, places = self._start_cells(start, priced.loaded), [start, *goals]
        legs = []
        for leg, choice in enumerate(targets):
            linked = (
                (source, target)
                for target in choice
                for source in sources
                if np.isfinite(priced.search((target,)).least_own(source))
            )
            if (ends := next(linked, None)) is None:
                raise self._no_path(places[leg : leg + 2], sources[0], choice[0], priced.loaded)
            legs.append(ends)
            sources = [ends[1]]
        return priced.route(legs[0][0], tuple(target for _, target in legs), places, budget)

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

    def _goal_cells(self, goal: Point, loaded: bool) -> list[int]:
        """Those in clear reach, the nearest first. A load may be unable to enter that one."""
        nearby, spare = self._links("goal", goal, loaded)
        return self._lawful("goal", goal, nearby[spare > -_GRAZING], loaded)

    def _start_cells(self, start: Point, loaded: bool) -> list[int]:
        """Those in clear reach or, for a start by a wall or in a keep-out zone, that lead out."""
        nearby, spare = self._links("start", start, loaded)
        usable = spare >= 0
        if not usable.any():
            cells, here = self._layout.cells, np.array([start], dtype=np.float64)
            (own,), _ = cells.walls.along(here, here, cells.radius_of(loaded))
            least = min(own, cells.radius - cells.radius_of(loaded)) - _SQUEEZING
            usable = (spare > least) & self._stays_on_floor(start, cells.points[nearby])
        return self._lawful("start", start, nearby[usable], loaded)

    def _links(self, role: str, place: Point, loaded: bool) -> tuple[IntArray, FloatArray]:
        cells = self._layout.cells
        if not cells.on_map(*place):
            raise self._refusal(role, "outside_map", place, loaded)
        (nearby,) = cells.around(np.array([place]), _NEARBY)
        starts = np.full((len(nearby), 2), place, dtype=np.float64)
        return nearby, cells.walls.along(starts, cells.points[nearby], cells.radius_of(loaded))[0]

    def _lawful(self, role: str, place: Point, linked: IntArray, loaded: bool) -> list[int]:
        """The nearest, and those others whose link goes against no one-way zone."""
        if not len(linked):
            raise self._refusal(role, "occupied", place, loaded)
        zoning, others = self._layout.zoning, linked[1:]
        if zoning.one_way:
            ends = np.full((len(others), 2), place, np.float64), self._layout.cells.points[others]
            others = others[~wrong_way(zoning, *(ends if role == "start" else ends[::-1])).any(1)]
        return [int(linked[0]), *others.tolist()]

    def _stays_on_floor(self, start: Point, ends: FloatArray) -> BoolArray:
        """But for the unknown space that an error of the pose may put the robot in."""
        grid = self._scenario.map
        count = 2 + int(3 * np.abs(ends - start).max() / grid.resolution)
        points = np.linspace(start, ends, count)
        pixels = ((points - grid.origin) / grid.resolution).astype(int)
        column, row = pixels.clip(0, np.array(grid.values.shape[::-1]) - 1).T
        values, near = grid.values[row, column], np.hypot(*(points - start).T) < _POSE_ERROR
        unknown = (values == UNKNOWN) & ~near & (not self._scenario.allow_unknown)
        return np.asarray(~((values == OCCUPIED) | unknown).any(axis=1))

    def _refusal(self, role: str, fault: str, place: Point, loaded: bool) -> NoRoute:
        cause = why_no_cell(self._scenario, self._layout, place, loaded)
        return NoRoute(f"{role}_{fault}", f"the {role} {place_text(place)} {cause}")

    def _no_path(self, places: list[Point], source: int, target: int, loaded: bool) -> NoRoute:
        cause = why_no_way(self._scenario, self._layout, source, target, loaded)
        here, there = map(place_text, places)
        return NoRoute("no_path", f"{there} is out of reach from {here}: {cause}")
