"""How much room the policy's map leaves the robot, and the ways out of places with too little."""

import math
from itertools import chain

import numpy as np

from clmdp_ros.control import lines
from clmdp_ros.control.legs import Kind, Leg
from clmdp_ros.control.pose import Pose
from clmdp_ros.floor.cells import OBSTACLE, Cells
from clmdp_ros.floor.policy import NO_MOVE, Policy
from clmdp_ros.scenario.scenario import Point

_BACK_METRES = 0.15  # A TurtleBot 4 refuses to reverse much further.
_BURIED_METRES = 0.15
_HEADINGS = 16
_EXITS_TRIED = 200


def ground_at(cells: Cells, point: Point) -> int:
    """OBSTACLE, MARGIN or DRIVABLE."""
    row, column = _pixel(cells, point)
    rows, columns = cells.ground.shape
    return int(cells.ground[row, column]) if 0 <= row < rows and 0 <= column < columns else OBSTACLE


def is_buried(cells: Cells, point: Point) -> bool:
    """Whether obstacles lie all round a point, further than a localiser's error explains."""
    around = (Pose(*point, math.tau * turn / 8).ahead(_BURIED_METRES) for turn in range(8))
    return all(ground_at(cells, at) == OBSTACLE for at in chain([point], around))


def keep_out_zones(policy: Policy, point: Point, metres: float) -> list[str]:
    """Those within some metres of the point."""
    forbidden = policy.zoning.keep_out
    if not forbidden:
        return []
    return [name for name in policy.zoning.near(*point, metres) if name in forbidden]


def exits(policy: Policy, stage: int, pose: Pose, least: float) -> list[Point]:
    """From inside a keep-out zone, the cells at least `least` metres away, the nearest first.

    The policy's map shows such a zone as one obstacle, so only walls outside it can be ruled out.
    """
    cells = policy.cells
    found: list[Point] = []
    dead_ends: list[Point] = []
    for cell in cells.around(np.array([pose.point]), _EXITS_TRIED)[0]:
        x, y = cells.points[cell].tolist()
        if pose.distance_to((x, y)) >= least and not any(
            ground_at(cells, point) == OBSTACLE
            and not keep_out_zones(policy, point, 2 * cells.resolution)
            for point in lines.samples((pose.point, (x, y)), cells.resolution)
        ):
            (dead_ends if policy.next_cell[stage, cell] == NO_MOVE else found).append((x, y))
        if len(found) == 3:
            break
    return found or dead_ends


def retreats(cells: Cells, pose: Pose, metres: float) -> list[Leg]:
    """The ways of getting clear of an obstacle beside the robot, the better first.

    Reversing is better where it gains room, since a robot that turns swings its corners.
    """
    behind = pose.ahead(-_BACK_METRES)
    back = Leg(Kind.BACK, pose, (pose.point, behind), is_escape=True)
    room = _room(cells, pose.point)
    if room > cells.radius + cells.resolution:
        # The obstacle is not on the map. Most likely the robot has driven up to it.
        return [back, Leg(Kind.PATH, pose, (pose.point, pose.ahead(metres)), is_escape=True)]
    ways = [
        (pose.point, pose._replace(yaw=math.tau * turn / _HEADINGS).ahead(metres))
        for turn in range(_HEADINGS)
    ]
    way = max(ways, key=lambda way: sum(_room(cells, at) for at in lines.samples(way, metres / 3)))
    away = Leg(Kind.PATH, pose, way, is_escape=True)
    gain = _room(cells, behind) - room
    return [back, away] if gain > _BACK_METRES / 3 else [away, back] if gain >= 0 else [away]


def _room(cells: Cells, point: Point) -> float:
    """Metres to the nearest obstacle, up to half a metre beyond the robot's radius."""
    most = cells.radius + 0.5
    span = math.ceil(most / cells.resolution)
    row, column = _pixel(cells, point)
    bottom, left = max(row - span, 0), max(column - span, 0)
    window = cells.ground[bottom : max(row + span + 1, 0), left : max(column + span + 1, 0)]
    rows, columns = np.nonzero(window == OBSTACLE)
    pixels = np.hypot(rows + bottom - row, columns + left - column)
    return float((pixels * cells.resolution).min(initial=most))


def _pixel(cells: Cells, point: Point) -> tuple[int, int]:
    return (
        math.floor((point[1] - cells.origin[1]) / cells.resolution),
        math.floor((point[0] - cells.origin[0]) / cells.resolution),
    )
