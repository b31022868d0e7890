"""What to tell the user where the task cannot be finished, or a part of the floor has no use."""

from __future__ import annotations

import math
import warnings
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.errors import InputWarning
from clmdp_ros.floor.cells import NO_CELL, OBSTACLE, Cells
from clmdp_ros.floor.cutting.free_space import AMPLE, FreeSpace, obstacle_pixels
from clmdp_ros.floor.layout import Layout
from clmdp_ros.floor.reach import Reach, leading_to, reversed_graph
from clmdp_ros.scenario.occupancy import OCCUPIED, UNKNOWN
from clmdp_ros.scenario.scenario import Point, Scenario, Zone
from clmdp_ros.scenario.zones import contains, overlapped_pixels

_NOTABLE_AREA = 0.5  # Square metres of cut-off floor. Less is a speck, and not worth a warning.
_SAMPLE_SPACING = 0.25  # Metres between the places at which floor is counted.


def why_no_route(scenario: Scenario, layout: Layout, reach: Reach) -> str | None:
    """Why the task cannot be finished from the start, and the cure. None if it can."""
    places = [("start", scenario.start[:2], reach.start_cell)]
    for index, (stop, cell) in enumerate(zip(scenario.task, reach.stop_cells, strict=True)):
        places.append((f"task[{index}].at", stop.at, cell))
    for (key, place, cell), loaded in zip(places, (False, *scenario.carrying), strict=True):
        if cell == NO_CELL:
            cause = why_no_cell(scenario, layout, place, loaded, reach.start_cell)
            return f"{scenario.path}: {key}: {place_text(place)} {cause}"
    if reach.can_finish[0, reach.start_cell]:
        return None
    stage, (before, origin, source), (key, place, target) = next(
        (stage, first, second)
        for stage, (first, second) in enumerate(pairwise(places))
        if not _leads(reach.moves(stage), first[2], second[2])
    )
    return (
        f"{scenario.path}: {key}: {place_text(place)} is out of reach from {before} "
        f"{place_text(origin)}: "
        + why_no_way(scenario, layout, source, target, scenario.carrying[stage])
    )


def why_no_cell(
    scenario: Scenario, layout: Layout, place: Point, loaded: bool, start_cell: int = NO_CELL
) -> str:
    """Why the robot cannot be at a place, and where near it, in reach of the start, it can."""
    grid, cells = scenario.map, layout.cells
    if not cells.on_map(*place):
        far_corner = grid.origin + np.array(grid.values.shape[::-1]) * grid.resolution
        return (
            f"is off the map, which runs from {place_text(grid.origin)} to "
            f"{place_text(far_corner)}. Give metres in the map frame"
        )
    open_floor = np.ones(len(cells), dtype=bool)
    if start_cell != NO_CELL:
        open_floor = leading_to(reversed_graph(layout.lawful_moves(False)), start_cell)
    if cells.radius_of(loaded) > cells.radius:
        open_floor &= layout.spare_with_a_load >= 0
    floor = cells.points[open_floor]
    cure = "Lower robot.loaded_radius"
    if len(floor):
        nearest = floor[np.hypot(*(floor - place).T).argmin()]
        cure = f"Move it onto open floor, such as {place_text(nearest)}"
    for name, zone in scenario.zones.items():
        if zone.keep_out and contains(zone, np.array(place)):
            return f"is in the keep-out zone {name!r}. {cure}"
    column, row = ((np.array(place) - grid.origin) / grid.resolution - 1e-9).astype(int)
    if grid.values[row, column] == OCCUPIED:
        return f"is in a wall or other obstacle. {cure}"
    if grid.values[row, column] == UNKNOWN and not scenario.allow_unknown:
        return f"is in unknown space. {cure}, or set allow_unknown: true"
    robot = _robot(cells, loaded)
    return f"is too close to a wall, unknown space or a keep-out zone for {robot}. {cure}"


def why_no_way(scenario: Scenario, layout: Layout, source: int, target: int, loaded: bool) -> str:
    """Why no moves lead from one cell to another."""
    cells = layout.cells
    if _leads(layout.lawful_moves(loaded), source, target):
        return "every way leads through a blocked cell. Clear the way"
    lawful = layout.lawful_moves(False)
    if _leads(cells.neighbours, source, target) and not _leads(lawful, source, target):
        names = ", ".join(map(repr, layout.zoning.one_way))
        return f"every way goes against a one-way zone ({names}). Turn or shrink the zone"
    names = ", ".join(map(repr, layout.zoning.keep_out))
    fitting = _radius_that_fits(scenario, cells.points[[source, target]], cells.radius_of(loaded))
    return (
        f"no passage is wide enough for {_robot(cells, loaded)}. "
        + (f"A radius of {fitting:g} m would fit. " if fitting else "")
        + "Move the stop, or clear the way on the map"
        + (f", or shrink a keep-out zone ({names})" if names else "")
    )


def warn_of_unused_parts(scenario: Scenario, layout: Layout, reach: Reach) -> None:
    """Warn of zones that have no effect, and of floor from which the task cannot be done."""
    driven = layout.regions_driven(np.asarray(reach.can_finish.any(axis=0)))
    for name, zone in scenario.zones.items():
        if zone.keep_out:
            has_effect = overlapped_pixels(zone, scenario.map).any()
        else:
            has_effect = driven[layout.zoning.inside(name)].any()
        if not has_effect and (zone.polygons or zone.mask is not None):
            _warn(
                f"{scenario.path}: zones.{name}: the zone covers no cell or move that the robot "
                f"can use. {_cure_for_empty(zone)}"
            )
    # Floor that is too narrow for a load is no surprise.
    radii = np.array([layout.cells.radius_of(loaded) for loaded in scenario.carrying])
    is_cut_off = np.asarray(~reach.can_finish[radii == layout.cells.radius].all(axis=0))
    area, share = _floor_in(layout.cells, is_cut_off) if is_cut_off.any() else (0, 0)
    if area >= _NOTABLE_AREA:
        cut_off = layout.cells.points[is_cut_off]
        _warn(
            f"{scenario.path}: map: about {area:,.1f} m² of floor "
            f"({share:.1%}) is cut off from the task, as at "
            f"{place_text(cut_off[len(cut_off) // 2])}. If the robot should drive there, clear the "
            "way on the map, or check robot.radius and the keep-out and one-way zones"
        )


def _leads(moves: IntArray, source: int, target: int) -> bool:
    return bool(leading_to(reversed_graph(moves), target)[source])


def _robot(cells: Cells, loaded: bool) -> str:
    radius = cells.radius_of(loaded)
    return f"a {'loaded ' if radius > cells.radius else ''}robot of radius {round(radius, 3):g} m"


def _radius_that_fits(scenario: Scenario, ends: FloatArray, too_wide: float) -> float:
    """The largest, in centimetres, with which the way between two places is sure to survive."""
    space = FreeSpace(replace(scenario, radius=too_wide), obstacle_pixels(scenario))
    clearance = space.clearances()
    fits, fails = 0, math.ceil(100 * too_wide)
    while fails - fits > 1:
        middle = (fits + fails) // 2
        floors, _ = ndimage.label(clearance >= middle / 100 + AMPLE - 1e-6)
        first, second = floors[space.nearest_node(ends)]
        fits, fails = (middle, fails) if first == second != 0 else (fits, middle)
    return fits / 100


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


def place_text(place: Point | FloatArray) -> str:
    return f"[{round(place[0], 3):.12g}, {round(place[1], 3):.12g}]"


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=4)
