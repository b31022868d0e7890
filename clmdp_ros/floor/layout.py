"""The cells' moves, measured against the zones and the walls. It is the same for any task."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.floor.cells import NO_CELL, Cells
from clmdp_ros.floor.cutting.free_space import FreeSpace, obstacle_pixels
from clmdp_ros.floor.geometry.zoning import Zoning
from clmdp_ros.floor.lanes import wrong_way_moves
from clmdp_ros.scenario.scenario import Scenario


class Layout:
    """Arrays by move have the shape of the cells' neighbours, and hold 0 where there is none.

    region_of: (cells,), the region of each cell's point.
    wrong_way: (cells, slots, lanes).
    """

    def __init__(self, scenario: Scenario, cells: Cells) -> None:
        self._scenario, self.cells = scenario, cells
        self.zoning = Zoning.of(scenario.zones)
        self.region_of = self.zoning.regions(cells.points)
        self.wrong_way = wrong_way_moves(self.zoning, cells)
        self._metres = [self._metres_by_region(*lines) for lines in self._lines()]
        self._tolls: dict[float, FloatArray] = {}

    def in_zone(self, name: str) -> BoolArray:
        """(cells,): whose point lies in the zone."""
        return self.zoning.inside(name)[self.region_of]

    def charges(self, rates: FloatArray | BoolArray) -> FloatArray:
        """What each move pays, at a rate a metre for each region."""
        return np.column_stack([metres @ rates.astype(np.float64) for metres in self._metres])

    def regions_driven(self, usable: BoolArray) -> BoolArray:
        """(regions,): those that the usable cells lie in, or that their moves enter."""
        driven = np.asarray(sum(metres.T @ usable.astype(float) for metres in self._metres)) > 0
        driven[self.region_of[usable]] = True
        return driven

    @cached_property
    def floor_regions(self) -> BoolArray:
        """(regions,): those in which the robot can be."""
        return self.regions_driven(np.ones(len(self.cells), dtype=bool))

    def lawful_moves(self, loaded: bool) -> IntArray:
        """The neighbours, without wrong-way moves and those that a load is too wide for."""
        barred = self.wrong_way.any(axis=2)
        if self.cells.radius_of(loaded) > self.cells.radius:
            barred |= self._too_narrow_for_a_load
        return np.where(barred, NO_CELL, self.cells.neighbours)

    def tolls(self, loaded: bool) -> FloatArray:
        """The metres that each move counts for on top of its own, for leaving little room."""
        radius = self.cells.radius_of(loaded)
        if radius not in self._tolls:
            tolls = [self.cells.walls.along(*lines, radius)[1] for lines in self._lines()]
            self._tolls[radius] = np.column_stack(tolls).astype(np.float32)
        return self._tolls[radius]

    @cached_property
    def spare_with_a_load(self) -> FloatArray:
        """(cells,): negative where a loaded robot does not fit."""
        return self._loaded_space.spare_along(self.cells.points, self.cells.points)

    @cached_property
    def _loaded_space(self) -> FreeSpace:
        loaded = replace(self._scenario, radius=self.cells.loaded_radius)
        return FreeSpace(loaded, obstacle_pixels(loaded))

    @cached_property
    def _too_narrow_for_a_load(self) -> BoolArray:
        """A robot that finds itself where its load does not fit may still move away from walls."""
        cells = self.cells
        spare = np.column_stack([self._loaded_space.spare_along(*each) for each in self._lines()])
        room = cells.walls.along(cells.points, cells.points, cells.loaded_radius)[0]
        leaving = (self.spare_with_a_load < 0)[:, None] & (room[cells.neighbours] > room[:, None])
        return np.asarray((spare < 0) & ~leaving)

    def _lines(self) -> Iterator[tuple[FloatArray, FloatArray]]:
        """Slot by slot, which spares memory. A missing move is a line of no length."""
        points = self.cells.points
        for targets in self.cells.neighbours.T:
            yield points, points[np.where(targets == NO_CELL, np.arange(len(points)), targets)]

    def _metres_by_region(self, starts: FloatArray, ends: FloatArray) -> csr_matrix:
        line, share, region = self.zoning.pieces(starts, ends)
        first = np.append(0, np.bincount(line, minlength=len(starts)).cumsum())
        metres = share * np.hypot(*(ends - starts).T)[line]
        return csr_matrix((metres, region, first), shape=(len(starts), len(self.zoning.members)))
