"""From where the task can be finished, and what to tell the user about the rest."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order
from scipy.spatial import cKDTree

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.errors import InputWarning
from clmdp_ros.floor.cells import NO_CELL, OBSTACLE, Cells
from clmdp_ros.floor.cutting.cutter import SAME_PLACE
from clmdp_ros.floor.rules import Rules, wrong_way_moves
from clmdp_ros.scenario.occupancy import OCCUPIED, UNKNOWN
from clmdp_ros.scenario.scenario import Point, Scenario, Zone
from clmdp_ros.scenario.zones import contains, overlapped_pixels

_NOTABLE_AREA = 0.5  # Square metres of cut-off floor. Less is a speck, and not worth a warning.
_SAMPLE_SPACING = 0.25  # Metres between the places at which floor is counted.


class Reach:
    """The moves that may be made, and where they can lead.

    moves: (cells, 4), the cells' neighbours without wrong-way moves and those into blocked cells.
    stop_cells, start_cell: NO_CELL where the robot cannot be.
    can_finish: (stages, cells).
    """

    def __init__(self, scenario: Scenario, cells: Cells, blocked: Iterable[int]) -> None:
        self._scenario, self._cells = scenario, cells
        self._wrong_way = wrong_way_moves(scenario, cells)
        self._lawful = cells.neighbours.copy()
        for wrong_way in self._wrong_way.values():
            self._lawful[wrong_way] = NO_CELL
        self.moves = np.where(np.isin(self._lawful, list(blocked)), NO_CELL, self._lawful)
        self.start_cell = cells.locate(*scenario.start[:2])
        self.stop_cells = tuple(self._stop_cell(stop.at) for stop in scenario.task)

        self._backwards = _reversed_graph(self.moves)
        self.can_finish = np.zeros((len(scenario.task), len(cells)), dtype=bool)
        for stage, stop in reversed(list(enumerate(self.stop_cells))):
            if stop == NO_CELL or not self.can_finish[stage + 1 : stage + 2, stop].all():
                break
            self.can_finish[stage] = _leading_to(self._backwards, stop)

    def obstruction(self) -> str | None:
        """Why the task cannot be finished from the start, and the cure. None if it can."""
        scenario = self._scenario
        places = [("start", scenario.start[:2], self.start_cell)]
        for index, (stop, cell) in enumerate(zip(scenario.task, self.stop_cells, strict=True)):
            places.append((f"task[{index}].at", stop.at, cell))
        for key, place, cell in places:
            if cell == NO_CELL:
                return f"{scenario.path}: {key}: {_text(place)} {self._why_no_cell(place)}"
        if self.can_finish[0, self.start_cell]:
            return None
        (before, origin, source), (key, place, target) = next(
            (first, second)
            for first, second in pairwise(places)
            if not _leading_to(self._backwards, second[2])[first[2]]
        )
        return (
            f"{scenario.path}: {key}: {_text(place)} is out of reach from {before} "
            f"{_text(origin)}: {self._why_no_way(source, target)}"
        )

    def warn_of_unused_parts(self, rules: Rules) -> None:
        """Warn of zones that have no effect, and of floor from which the task cannot be done."""
        scenario, usable = self._scenario, self.can_finish.any(axis=0)
        for name, zone in scenario.zones.items():
            if zone.keep_out:
                has_effect = overlapped_pixels(zone, scenario.map).any()
            else:
                has_effect = rules.in_zone[name][usable].any()
                has_effect |= name in self._wrong_way and self._wrong_way[name].any()
            if not has_effect and (zone.polygons or zone.mask is not None):
                _warn(
                    f"{scenario.path}: zones.{name}: the zone covers no cell that the robot can "
                    f"use. {_cure_for_empty(zone)}, make it wider than cell_size, "
                    "or lower cell_size"
                )
        is_cut_off = np.asarray(~self.can_finish.all(axis=0))
        area, share = _floor_in(self._cells, is_cut_off) if is_cut_off.any() else (0, 0)
        if area >= _NOTABLE_AREA:
            cut_off = self._cells.points[is_cut_off]
            _warn(
                f"{scenario.path}: map: about {area:,.1f} m² of floor "
                f"({share:.1%}) is cut off from the task, as at "
                f"{_text(cut_off[len(cut_off) // 2])}. If the robot should drive there, clear the "
                "way on the map, or check robot.radius and the keep-out and one-way zones"
            )

    def _stop_cell(self, place: Point) -> int:
        cell = self._cells.locate(*place)
        exact = cell != NO_CELL and math.dist(place, self._cells.points[cell]) <= SAME_PLACE
        return cell if exact else NO_CELL

    def _why_no_cell(self, place: Point) -> str:
        scenario, grid = self._scenario, self._scenario.map
        if not self._cells.on_map(*place):
            far_corner = grid.origin + np.array(grid.values.shape[::-1]) * grid.resolution
            return (
                f"is off the map, which runs from {_text(grid.origin)} to {_text(far_corner)}. "
                "Give metres in the map frame"
            )
        floor = self._cells.points
        if self.start_cell != NO_CELL:
            floor = floor[_leading_to(self._backwards, self.start_cell)]
        nearest = floor[np.hypot(*(floor - place).T).argmin()]
        cure = f"Move it onto open floor, such as {_text(nearest)}"
        for name, zone in scenario.zones.items():
            if zone.keep_out and contains(zone, np.array(place)):
                return f"is in the keep-out zone {name!r}. {cure}"
        column, row = ((np.array(place) - grid.origin) / grid.resolution - 1e-9).astype(int)
        if grid.values[row, column] == OCCUPIED:
            return f"is in a wall or other obstacle. {cure}"
        if grid.values[row, column] == UNKNOWN and not scenario.allow_unknown:
            return f"is in unknown space. {cure}, or set allow_unknown: true"
        return (
            "is too close to a wall, unknown space or a keep-out zone for a robot of radius "
            f"{scenario.radius:g} m. {cure}"
        )

    def _why_no_way(self, source: int, target: int) -> str:
        if _leading_to(_reversed_graph(self._lawful), target)[source]:
            return "every way leads through a blocked cell. Clear the way"
        if _leading_to(_reversed_graph(self._cells.neighbours), target)[source]:
            names = ", ".join(map(repr, self._wrong_way))
            return f"every way goes against a one-way zone ({names}). Turn or shrink the zone"
        zones = self._scenario.zones
        names = ", ".join(repr(name) for name in zones if zones[name].keep_out)
        return (
            f"no passage is wide enough for a robot of radius {self._scenario.radius:g} m. "
            "Move the stop, or clear the way on the map"
            + (f", or shrink a keep-out zone ({names})" if names else "")
        )


def _cure_for_empty(zone: Zone) -> str:
    if zone.polygons:
        return "Check its coordinates against the map's picture"
    return f"Fill its area in the mask with paint that reaches the threshold of {zone.threshold}"


def _floor_in(cells: Cells, chosen: BoolArray) -> tuple[float, float]:
    """The floor in the chosen cells, in m² and as a share. A cell may hold a mere sliver."""
    step = max(1, round(_SAMPLE_SPACING / cells.resolution))
    pixels = np.argwhere(cells.ground[::step, ::step] != OBSTACLE)[:, ::-1] * step
    places = cells.origin + (pixels + 0.5) * cells.resolution
    apart, _ = cKDTree(cells.points[chosen]).query(places, distance_upper_bound=2 * cells.cell_size)
    found = cells.locate_all(places[np.isfinite(apart)])
    count = np.count_nonzero(chosen[found[found != NO_CELL]])
    return count * (step * cells.resolution) ** 2, count / max(1, len(places))


def _reversed_graph(moves: IntArray) -> csr_matrix:
    exists = moves != NO_CELL
    offsets = np.append(0, np.cumsum(exists.sum(axis=1)))
    forwards = csr_matrix((np.ones(offsets[-1]), moves[exists], offsets), shape=(len(moves),) * 2)
    return forwards.T.tocsr()


def _leading_to(backwards: csr_matrix, cell: int) -> BoolArray:
    leads = np.zeros(backwards.shape[0], dtype=bool)
    leads[breadth_first_order(backwards, cell, return_predecessors=False)] = True
    return leads


def _text(place: Point | FloatArray) -> str:
    return f"[{round(place[0], 3):.12g}, {round(place[1], 3):.12g}]"


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=4)
