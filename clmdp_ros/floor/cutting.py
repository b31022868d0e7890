"""Cutting a floor into cells: a point for each connected piece of each grid square."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.errors import InputError
from clmdp_ros.floor.cells import DRIVABLE, MARGIN, OBSTACLE, Cells
from clmdp_ros.floor.free_space import FreeSpace, any_corner, obstacle_pixels
from clmdp_ros.floor.moves import connect
from clmdp_ros.floor.scenario import Scenario

MAX_STATES = 5_000_000
SAME_PLACE = 1e-3  # Metres. Stops this close share a cell.

_NO_PIECE = -1


def cut_cells(scenario: Scenario) -> Cells:
    """The cells for the scenario's map, robot, keep-out zones and stops. Nothing else matters."""
    obstacles = obstacle_pixels(scenario)
    _check_size(scenario, obstacles)
    space = FreeSpace(scenario, obstacles)
    if not space.standable.any():
        raise InputError(
            f"{scenario.path}: robot.radius: a robot of radius {scenario.radius:g} m fits nowhere "
            f"on {scenario.map_path.name}. Give the radius in metres, and check the keep-out zones "
            "and the map's resolution, negate and thresholds."
        )
    size = scenario.cell_size
    squares = [_square_of_nodes(count, space.spacing, size) for count in space.standable.shape]
    borders = [np.flatnonzero(np.diff(square)) + 1 for square in squares]
    pieces = _label_pieces(space.standable, borders)
    points, spare = _choose_points(space, pieces, squares, size)
    pairs = _touching(pieces, borders)

    stops, stop_pieces = _standable_stops(scenario, space, pieces)
    stop_pairs = np.column_stack([len(points) + np.arange(len(stops)), stop_pieces])
    points = np.concatenate([points, stops])
    spare = np.concatenate([spare, np.full(len(stops), np.inf)])
    keeper = _thin_out(space, points, spare, pairs, stop_pairs, size)
    kept = keeper == np.arange(len(points))
    pairs = (np.cumsum(kept) - 1)[keeper[np.concatenate([pairs, stop_pairs])]]
    points, neighbours = connect(space, points[kept], _distinct(pairs), size)

    ground = np.full(space.obstacles.shape, MARGIN, dtype=np.uint8)
    ground[any_corner(space.standable)] = DRIVABLE
    ground[space.obstacles] = OBSTACLE
    return Cells(
        points, neighbours, size, scenario.radius, ground, space.spacing, scenario.map.origin
    )


def _check_size(scenario: Scenario, obstacles: BoolArray) -> None:
    free_area = (obstacles.size - np.count_nonzero(obstacles)) * scenario.map.resolution**2
    least_size = (len(scenario.task) * free_area / MAX_STATES) ** 0.5
    if scenario.cell_size < least_size:
        raise InputError(
            f"{scenario.path}: cell_size: {scenario.cell_size:g} m cells on {free_area:,.0f} m² of "
            f"floor, for {len(scenario.task)} stop(s), pass the limit of {MAX_STATES:,} states. "
            f"Raise cell_size to {1.05 * least_size:.2g} or more, or crop the map."
        )


def _square_of_nodes(count: int, spacing: float, cell_size: float) -> IntArray:
    """Along one axis, the grid square that holds each node."""
    return (np.arange(count) * spacing / cell_size + 1e-9).astype(int)


def _label_pieces(standable: BoolArray, borders: list[IntArray]) -> IntArray:
    """Number the groups of nodes that are connected within one square."""
    apart = standable
    for axis, border in enumerate(borders):
        apart = np.insert(apart, border, False, axis=axis)
    labels: IntArray = ndimage.label(apart)[0]
    for axis, border in enumerate(borders):
        labels = np.delete(labels, border + np.arange(len(border)), axis=axis)
    labels -= 1
    return labels


def _choose_points(
    space: FreeSpace, pieces: IntArray, squares: list[IntArray], cell_size: float
) -> tuple[FloatArray, FloatArray]:
    """Each piece's point, and its metres to spare: the square's centre if that has room enough."""
    roomy = max(min(0.2, 0.4 * cell_size), space.spacing)
    points = np.empty((int(pieces.max()) + 1, 2))
    spare = np.full(len(points), roomy)

    # The last entry stands for _NO_PIECE.
    unplaced = np.append(np.ones(len(points), dtype=bool), False)
    centre_y, centre_x = (
        space.origin[1 - axis] + (square + 0.5) * cell_size for axis, square in enumerate(squares)
    )
    centres = np.stack(np.meshgrid(np.unique(centre_x), np.unique(centre_y)), axis=-1)
    node = space.nearest_node(centres)
    central = space.spare_at(*node) >= roomy
    points[pieces[node][central]] = centres[central]
    unplaced[pieces[node][central]] = False

    row, column = np.nonzero(unplaced[pieces])
    positions = space.position(row, column)
    off_centre = np.hypot(positions[:, 0] - centre_x[column], positions[:, 1] - centre_y[row])
    node_spare = np.minimum(space.spare_at(row, column), roomy)
    # The first centimetres of clearance are worth the most.
    discomfort = (1 - node_spare / roomy) ** 2 + 2 * (off_centre / cell_size) ** 2
    piece = pieces[row, column]
    order = np.lexsort((discomfort.round(9), piece))
    best = order[np.diff(piece[order], prepend=_NO_PIECE) != 0]
    points[piece[best]], spare[piece[best]] = positions[best], node_spare[best]
    return points, spare


def _touching(pieces: IntArray, borders: list[IntArray]) -> IntArray:
    """(pairs, 2): the pieces between which the robot can cross a square's border."""
    pairs = []
    for lines, border in zip((pieces, pieces.T), borders, strict=True):
        before, after = lines[border - 1], lines[border]
        crossing = (before != _NO_PIECE) & (after != _NO_PIECE)
        crossing[:, 1:] &= (before[:, 1:] != before[:, :-1]) | (after[:, 1:] != after[:, :-1])
        pairs.append(np.column_stack([before[crossing], after[crossing]]))
    return np.concatenate(pairs)


def _distinct(pairs: IntArray) -> IntArray:
    first, second = pairs.astype(np.int64).T
    keys = np.sort((np.minimum(first, second) << 32 | np.maximum(first, second))[first != second])
    return np.column_stack(np.divmod(keys[np.diff(keys, prepend=-1) != 0], 1 << 32))


def _standable_stops(
    scenario: Scenario, space: FreeSpace, pieces: IntArray
) -> tuple[FloatArray, IntArray]:
    """The places of the stops at which the robot fits, and the piece that each lies in."""
    places, homes = np.empty((0, 2)), []
    for stop in scenario.task:
        place = np.array(stop.at)
        node = space.node_in_reach(place)
        if node is not None and (np.hypot(*(places - place).T) > SAME_PLACE).all():
            places = np.vstack([places, place])
            homes.append(pieces[node])
    return places, np.array(homes, dtype=int)


def _thin_out(
    space: FreeSpace,
    points: FloatArray,
    spare: FloatArray,
    pairs: IntArray,
    stop_pairs: IntArray,
    cell_size: float,
) -> IntArray:
    """For each point, the one that stands for it: itself, a stop, or a better point beside it.

    A point gives way if it crowds its neighbour, or hugs a wall when its neighbour does not.
    """
    keeper = np.arange(len(points))
    keeper[stop_pairs[:, 1]] = stop_pairs[:, 0]
    cramped = spare < min(0.1, 0.2 * cell_size)
    pairs = keeper[pairs]
    distance = np.hypot(*(points[pairs[:, 0]] - points[pairs[:, 1]]).T) / cell_size
    close = distance < np.where(cramped[pairs[:, 0]] != cramped[pairs[:, 1]], 0.85, 0.45)
    pairs, distance = np.sort(pairs[close], axis=1), distance[close]
    better, worse = np.where(spare[pairs[:, 0]] >= spare[pairs[:, 1]], pairs.T, pairs.T[::-1])
    possible = np.isfinite(spare[worse]) & (space.spare_along(points[better], points[worse]) >= 0)
    order = np.lexsort((distance.round(9), -spare[better]))
    standing_in = set()
    for stays, goes in np.column_stack([better, worse])[order[possible[order]]].tolist():
        if keeper[stays] == stays and keeper[goes] == goes and goes not in standing_in:
            keeper[goes] = stays
            standing_in.add(stays)
    return keeper
