"""A first scenario for any map: a delivery across its largest floor, past two example zones."""

import json
import math
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

from clmdp_ros.arrays import BoolArray, FloatArray
from clmdp_ros.errors import InputError, InputWarning
from clmdp_ros.floor.cells import AXES, NO_CELL, Cells
from clmdp_ros.floor.cutting.cutter import cut_cells
from clmdp_ros.floor.cutting.free_space import FreeSpace, obstacle_pixels
from clmdp_ros.scenario.doubt import without_doubt
from clmdp_ros.scenario.map_file import read_map
from clmdp_ros.scenario.occupancy import FREE, OccupancyMap
from clmdp_ros.scenario.rooms import enclosure
from clmdp_ros.scenario.scenario import Point, Scenario, Stop, Zone
from clmdp_ros.scenario.scenario_file import DEFAULT_CELL_SIZE, DEFAULT_SLIP
from clmdp_ros.scenario.scenario_writer import VERSION, path_from

_SMALL_FLOOR = 50.0  # Square metres. A smaller floor gets cells of half the size.
_MOST_CELLS = 200_000
_SLIVER = 0.2  # Of the known floor. A task that reaches less is warned of.
_MOST_LOOKOUTS = 4_000
_ROOM = 10.0  # Square metres. The best enclosed floor of this size sets the standard.
# How enclosed a cell must be, against that standard: to link rooms, and to hold a stop.
_INDOORS, _IN_A_ROOM = 0.65, 0.9

_OFF_THE_GREY = """\
# Some of the map's grey reads as floor. This keeps the plan off it; Nav2 itself needs
# {cure} in the map's file.
grey_is_unknown: true
"""

_TEMPLATE = """\
# Lengths are metres and angles are radians, in the map frame.
# Read coordinates from {picture}. Every key is described in docs/reference/scenario.md.
version: {version}
map: '{map}'
{grey}\
cell_size: {s.cell_size}  # the spacing of the points that the robot is sent to
robot:
  radius: {s.radius}
  slip: {s.slip}  # the chance of veering to each side in one move

start: {start}  # x, y, heading
task:  # any number of stops, in order: pick, drop or visit
  - {{action: pick, at: {pick}}}
  - {{action: drop, at: {drop}}}

# These two zones are examples: move their corners to where yours are. In place of polygons, a zone
# takes "mask: FILE", which is a Nav2 mask's YAML file or a painted copy of the map's image.
# Add "keep_out: true" to forbid a zone, or "one_way: east" to give it a direction.
zones:
  slippery:
    polygons:
      - {slippery}
  corridor:
    polygons:
      - {corridor}

# What a metre of driving costs, and where.
objectives:
  time: {{cost: 1}}
  damage: {{zone: slippery, carrying: true, cost: 10}}
  disturbance: {{zone: corridor, cost: 5}}

# How much longer than the quickest the route may be, if that spares the other objectives.
# "clmdp compare" draws what each detour buys.
detour: 25%

# Which objective comes first, and where. The first context whose "when" holds is in force, and the
# one without a "when" takes the rest. Where two disagree, the one listed later gives way.
contexts:
  - name: caution
    when: {{zone: slippery, carrying: true}}
    order: [damage, time, disturbance]
  - name: worker
    when: {{zone: corridor}}
    order: [disturbance, time, damage]
  - name: normal
    order: [time, damage, disturbance]
"""


def starter_scenario(map_path: Path, path: Path, radius: float) -> Scenario:
    """The floor, task and zones of the scenario that `commented_text` writes out."""
    floor = read_map(map_path).map
    explored = without_doubt(floor)
    cell_size = _cell_size(explored)
    bare = Scenario(
        path, map_path, explored, cell_size, radius, DEFAULT_SLIP, (0, 0, 0), (), {}, (), ()
    )
    if not FreeSpace(bare, obstacle_pixels(bare)).standable.any():
        raise InputError(
            f"{map_path}: a robot of radius {radius:g} m fits nowhere on the explored floor. "
            "Give a smaller --radius, or check the map's resolution, negate and thresholds"
        )
    cells = cut_cells(bare)
    start, pick, drop = _far_apart(cells, explored)
    _warn_of_sliver(bare, cells, start)
    return replace(
        bare,
        map=floor,  # With its doubtful ground, for the picture.
        grey_is_unknown=floor.doubt is not None,
        start=(*_point(cells.points[start]), 0.0),
        task=(Stop("pick", _point(cells.points[pick])), Stop("drop", _point(cells.points[drop]))),
        zones={
            "slippery": _zone_on_the_way(cells, pick, drop, share=0.75),
            "corridor": _zone_on_the_way(cells, start, pick, share=0.5),
        },
    )


def commented_text(scenario: Scenario, picture_name: str) -> str:
    """A starter scenario as YAML."""
    doubt = scenario.map.doubt
    return _TEMPLATE.format(
        s=scenario,
        version=VERSION,
        picture=picture_name,
        map=path_from(scenario.path, scenario.map_path).replace("'", "''"),
        grey=_OFF_THE_GREY.format(cure=doubt.cure) if doubt else "",
        start=json.dumps(scenario.start),
        **{stop.action: json.dumps(stop.at) for stop in scenario.task},
        **{name: json.dumps(zone.polygons[0]) for name, zone in scenario.zones.items()},
    )


def _warn_of_sliver(scenario: Scenario, cells: Cells, start: int) -> None:
    part = connected_components(_graph(cells))[1]
    reached, known = np.sum(part == part[start]) * cells.cell_size**2, _area(scenario.map)
    if reached < _SLIVER * known:
        warnings.warn(
            f"{scenario.map_path}: from the example's start, a robot of radius {scenario.radius:g} "
            f"m reaches only about {reached:.1f} of the {known:.1f} m² of known floor. If streaks "
            "of unknown space part it, scan again or add allow_unknown: true to the scenario. If "
            "the doors are too narrow, give a smaller --radius",
            InputWarning,
            stacklevel=2,
        )


def _area(floor: OccupancyMap) -> float:
    return float(np.count_nonzero(floor.values == FREE) * floor.resolution**2)


def _cell_size(floor: OccupancyMap) -> float:
    area = _area(floor)
    if area < _SMALL_FLOOR:
        return DEFAULT_CELL_SIZE / 2
    return DEFAULT_CELL_SIZE * math.ceil(math.sqrt(area / _MOST_CELLS) / DEFAULT_CELL_SIZE)


def _graph(cells: Cells) -> csr_matrix:
    source, slot = np.nonzero(cells.neighbours != NO_CELL)
    target = cells.neighbours[source, slot]
    lengths = _distances(cells.points[source], cells.points[target])
    return csr_matrix((lengths, (source, target)), shape=(len(cells),) * 2)


def _far_apart(cells: Cells, floor: OccupancyMap) -> tuple[int, int, int]:
    """The cell in the middle of the largest connected rooms, and two at their far ends."""
    graph = _graph(cells)
    enclosed = _enclosure_of(cells, graph, floor)
    best = np.quantile(enclosed, 1 - min(0.1, _ROOM / cells.cell_size**2 / len(cells)))
    indoors = np.flatnonzero(enclosed >= _INDOORS * best)
    suite = np.full(len(cells), -1)
    suite[indoors] = connected_components(graph[indoors][:, indoors])[1]
    in_a_room = enclosed >= _IN_A_ROOM * best
    chosen = _away_from_walls(cells, suite == np.bincount(suite[in_a_room]).argmax())
    roomy = np.flatnonzero(chosen & in_a_room if (chosen & in_a_room).sum() >= 3 else chosen)
    points = cells.points[roomy]
    middle = _distances(points, points.mean(axis=0)).argmin()
    end = _distances(points, points[middle]).argmax()
    other_end = _distances(points, points[end]).argmax()
    return roomy[middle], roomy[end], roomy[other_end]


def _enclosure_of(cells: Cells, graph: csr_matrix, floor: OccupancyMap) -> FloatArray:
    """On a large floor some cells look round, and the others take the nearest one's word."""
    lookouts = np.random.default_rng(0).permutation(len(cells))[:_MOST_LOOKOUTS]
    enclosed = np.zeros(len(cells))
    enclosed[lookouts] = enclosure(floor, cells.points[lookouts])
    _, _, nearest = dijkstra(graph, indices=lookouts, min_only=True, return_predecessors=True)
    return np.where(nearest >= 0, enclosed[nearest.clip(0)], 0.0)


def _zone_on_the_way(cells: Cells, source: int, target: int, share: float) -> Zone:
    """A square across a shortest route, about `share` of the way along it."""
    metres = dijkstra(_graph(cells), indices=[source, target]).sum(axis=0)
    on_the_way = cells.points[metres <= metres.min() + cells.cell_size / 10]
    origin, step = cells.points[source], cells.points[target] - cells.points[source]
    centre = on_the_way[_distances(on_the_way, origin + share * step).argmin()]
    half_side = max(0.75 * cells.cell_size, math.hypot(*step) / 12)
    corners = centre + half_side * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    return Zone(polygons=(tuple(_point(corner, decimals=1) for corner in corners),))


def _away_from_walls(cells: Cells, chosen: BoolArray) -> BoolArray:
    """The chosen cells without their two outermost layers, as far as that leaves some choice."""
    beside = cells.neighbours[:, :AXES]
    for _ in range(2):
        inner = chosen & (chosen[beside] & (beside != NO_CELL)).all(axis=1)
        if inner.sum() < max(3, chosen.sum() / 4):
            break
        chosen = inner
    return chosen


def _distances(points: FloatArray, point: FloatArray) -> FloatArray:
    distances: FloatArray = np.hypot(*(points - point).T)
    return distances


def _point(point: FloatArray, decimals: int = 3) -> Point:
    return round(float(point[0]), decimals), round(float(point[1]), decimals)
