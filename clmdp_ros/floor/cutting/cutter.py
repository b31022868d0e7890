"""Cutting a floor into cells: a point for each piece and stop, then the moves between them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from clmdp_ros.arrays import FloatArray, IntArray
from clmdp_ros.errors import InputError
from clmdp_ros.floor.cells import AXES, DRIVABLE, MARGIN, NO_CELL, OBSTACLE, Cells
from clmdp_ros.floor.cutting.diagonals import add_diagonals
from clmdp_ros.floor.cutting.free_space import FreeSpace, obstacle_pixels
from clmdp_ros.floor.cutting.moves import connect
from clmdp_ros.floor.cutting.pieces import Pieces, least_of_each
from clmdp_ros.floor.geometry.distances import any_corner
from clmdp_ros.floor.geometry.zoning import Zoning
from clmdp_ros.floor.lanes import add_crossings
from clmdp_ros.scenario.scenario import Point, Scenario

MAX_STATES = 5_000_000
MAX_STOPS = 1_000
SAME_PLACE = 1e-3  # Metres. Stops this close share a cell.

# In cell sizes: the nearest that two points may be, and the nearest if only one hugs a wall.
_CROWDED, _CROWDED_BY_A_WALL = 0.45, 0.9


def cut_cells(scenario: Scenario) -> Cells:
    """The cells for the scenario's map, robot, keep-out and one-way zones, start and stops."""
    cells = _cut(scenario, _cut_for_a_load(scenario))
    if scenario.moves > AXES:
        wider = np.pad(cells.neighbours, ((0, 0), (0, AXES)), constant_values=NO_CELL)
        cells = replace(cells, neighbours=wider)
        add_diagonals(cells)
    if any(zone.one_way is not None for zone in scenario.zones.values()):
        add_crossings(Zoning.of(scenario.zones), cells)
    return cells


def _cut_for_a_load(scenario: Scenario) -> Cells | None:
    if (scenario.loaded_radius or 0) <= scenario.radius:
        return None
    try:
        return _cut(replace(scenario, radius=scenario.loaded_radius or 0), None)
    except InputError:
        return None  # The task may need no load. If it does, its stops are found not to fit.


def _cut(scenario: Scenario, wider: Cells | None) -> Cells:
    """With four moves. The points and moves of a `wider` robot are kept, and so its passages."""
    space, size = _free_space(scenario), scenario.cell_size
    pieces = Pieces(space, size)
    kept_points = np.empty((0, 2)) if wider is None else wider.points
    stops, stop_pieces = _standable(space, pieces, [s.at for s in scenario.task], kept_points)
    points = np.concatenate([pieces.points, stops])
    homes = np.concatenate([np.arange(len(pieces.points)), stop_pieces])
    keeper = _thin_out(space, pieces, points, stop_pieces, size)
    kept = keeper == np.arange(len(points))
    cell_of = (np.cumsum(kept) - 1)[keeper]

    unjoined = Cells(
        points=points[kept],
        neighbours=np.empty(0, dtype=int),
        cell_size=size,
        radius=scenario.radius,
        ground=_ground(space),
        resolution=space.spacing,
        origin=scenario.map.origin,
        loaded_radius=scenario.loaded_radius or 0.0,
    )
    cells, homes = _add_lookouts(space, pieces, unjoined, homes[kept], scenario.start[:2])
    with_home = np.column_stack([np.arange(len(cells)), cell_of[homes]])
    pairs = _distinct(np.concatenate([cell_of[pieces.pairs], with_home]))
    given = np.full((len(cells), AXES), NO_CELL, dtype=np.int32)
    if wider is not None:
        renumbered = np.append(cell_of[len(pieces.points) :][: len(wider)], NO_CELL)
        given[renumbered[:-1]] = renumbered[wider.neighbours]
    points, neighbours = connect(space, cells.points, pairs, given, size)
    return replace(cells, points=points, neighbours=neighbours)


def _free_space(scenario: Scenario) -> FreeSpace:
    if len(scenario.task) > MAX_STOPS:
        raise InputError(
            f"{scenario.path}: task: has more than the limit of {MAX_STOPS:,} stops. "
            "Split it into several scenarios"
        )
    obstacles = obstacle_pixels(scenario)
    free_area = (obstacles.size - np.count_nonzero(obstacles)) * scenario.map.resolution**2
    least_size = (max(len(scenario.task), 1) * free_area / MAX_STATES) ** 0.5
    if scenario.cell_size < least_size:
        raise InputError(
            f"{scenario.path}: cell_size: {scenario.cell_size:g} m cells on {free_area:,.0f} m² of "
            f"floor, for {len(scenario.task)} stop(s), pass the limit of {MAX_STATES:,} states. "
            f"Raise cell_size to {1.05 * least_size:.2g} or more, or crop the map"
        )
    space = FreeSpace(scenario, obstacles)
    if not space.standable.any():
        raise InputError(
            f"{scenario.path}: robot.radius: a robot of radius {scenario.radius:g} m fits nowhere "
            f"on {scenario.map_path.name}. Give the radius in metres, and check the keep-out zones "
            "and the map's resolution, negate and thresholds"
        )
    return space


def _ground(space: FreeSpace) -> IntArray:
    ground = np.full(space.obstacles.shape, MARGIN, dtype=np.uint8)
    ground[any_corner(space.standable)] = DRIVABLE
    ground[space.obstacles] = OBSTACLE
    return ground


def _standable(
    space: FreeSpace, pieces: Pieces, places: list[Point], kept: FloatArray
) -> tuple[FloatArray, IntArray]:
    """`kept` and the other distinct places at which the robot fits, and the piece of each."""
    homes = pieces.of_node[space.nearest_node(kept)].tolist()
    for index in np.flatnonzero(np.array(homes) < 0):
        homes[index] = pieces.of_node[space.node_in_reach(kept[index])]
    for place in np.array(places):
        node = space.node_in_reach(place)
        if node is not None and (np.hypot(*(kept - place).T) > SAME_PLACE).all():
            kept = np.vstack([kept, place])
            homes.append(pieces.of_node[node])
    return kept, np.array(homes, dtype=int)


def _thin_out(
    space: FreeSpace, pieces: Pieces, points: FloatArray, stop_pieces: IntArray, cell_size: float
) -> IntArray:
    """For the pieces' points and then the stops, the point that stands in for each.

    A piece's point gives way to a stop in it, or to a point beside it with more room.
    """
    keeper = np.arange(len(points))
    keeper[stop_pieces] = len(pieces.points) + np.arange(len(stop_pieces))
    spare = np.append(pieces.spare, np.full(len(stop_pieces), np.inf))
    standing_in = set()
    # In a room's corner, the neighbours must give way before the better point is beside it.
    for _ in range(2):
        for stays, goes in _crowding(space, points, spare, keeper[pieces.pairs], cell_size):
            if keeper[stays] == stays and keeper[goes] == goes and goes not in standing_in:
                keeper[goes] = stays
                standing_in.add(stays)
    return keeper


def _crowding(
    space: FreeSpace, points: FloatArray, spare: FloatArray, pairs: IntArray, cell_size: float
) -> list[list[int]]:
    """The pairs in which the first point could stand in for the second, the best first."""
    hugs_wall = spare < min(0.1, 0.2 * cell_size)
    (first, second), (x, y) = pairs.T, points.T
    distance = np.hypot(x[first] - x[second], y[first] - y[second]) / cell_size
    limit = np.where(hugs_wall[first] == hugs_wall[second], _CROWDED, _CROWDED_BY_A_WALL)
    close = (distance < limit) & (first != second)
    first, second, distance = first[close], second[close], distance[close]
    better, worse = np.where(spare[first] >= spare[second], (first, second), (second, first))
    possible = np.isfinite(spare[worse]) & (space.spare_along(points[better], points[worse]) >= 0)
    order = np.lexsort((distance.round(9), -spare[better]))
    return list(np.column_stack([better, worse])[order[possible[order]]].tolist())


def _add_lookouts(
    space: FreeSpace, pieces: Pieces, cells: Cells, homes: IntArray, start: Point
) -> tuple[Cells, IntArray]:
    """Add points until no floor is hidden from them all, as a nook in a large square can be."""
    touching = (np.ones(len(pieces.pairs), dtype=bool), tuple(pieces.pairs.T))
    graph = csr_matrix(touching, shape=(len(pieces.points),) * 2)
    floor_of = connected_components(graph, directed=False)[1]
    node = pieces.sample_beside_obstacles()
    places, piece = space.position(*node), pieces.of_node[node]
    # No obstacle fits between two places at which the robot's outlines overlap.
    far = np.hypot(*(places - pieces.points[piece]).T) > 2 * space.radius
    start_place, start_piece = _standable(space, pieces, [start], np.empty((0, 2)))
    places, piece = np.vstack([places[far], start_place]), np.append(piece[far], start_piece)
    while True:
        seen_from = cells.locate_all(places)
        hidden = (seen_from == NO_CELL) | (floor_of[homes[seen_from]] != floor_of[piece])
        if not hidden.any():
            return cells, homes
        places, piece = places[hidden], piece[hidden]
        best = least_of_each(piece, -space.spare_at(*space.nearest_node(places)))
        cells = replace(cells, points=np.vstack([cells.points, places[best]]))
        homes = np.append(homes, piece[best])
        places, piece = np.delete(places, best, axis=0), np.delete(piece, best)


def _distinct(pairs: IntArray) -> IntArray:
    first, second = pairs[pairs[:, 0] != pairs[:, 1]].astype(np.int64).T
    keys = np.sort(np.minimum(first, second) << 32 | np.maximum(first, second))
    return np.column_stack(np.divmod(keys[np.diff(keys, prepend=-1) != 0], 1 << 32))
