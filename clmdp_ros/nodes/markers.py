"""Zones, policy arrows and the expected route, as RViz markers."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import starmap

import numpy as np
from geometry_msgs.msg import Point
from numpy.typing import ArrayLike
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from clmdp_ros.dispatch.live import LiveFloor
from clmdp_ros.dispatch.pixels import centres
from clmdp_ros.dispatch.progress import Progress
from clmdp_ros.dispatch.replanner import Planned
from clmdp_ros.export.colours import NEUTRAL, Colour, context_colour, stage_colour, zone_colour
from clmdp_ros.export.rectangles import rectangles
from clmdp_ros.floor.policy import NO_MOVE, Policy
from clmdp_ros.scenario.zones import overlapped_pixels

MAX_ARROWS = 10_000
RED = (0.85, 0.1, 0.1)

_BLACK = (0.0, 0.0, 0.0)
_TWO_TRIANGLES = [0, 1, 2, 1, 2, 3, 0, 1, 2, 3, 0, 3]  # Of left, bottom, right, top.
_ARROWHEAD = np.array([0.35, -0.2 + 0.13j, -0.2 - 0.13j])  # In cells, pointing east.


def plan_markers(planned: Planned, progress: Progress, frame: str) -> MarkerArray:
    """All that there is to show of a plan to a robot that has come so far."""
    floor, policy = planned.floor, planned.policy
    markers = list(_zones(floor))
    if policy is not None:
        markers += [*_arrows(floor, policy, progress.position_in(policy)[0])]
        markers += [*_routes(policy, progress)]
    if floor.blocked:
        size = floor.written.cell_size
        markers.append(shape("blocked", Marker.SPHERE_LIST, list(floor.blocked), RED, size))
    if len(floor.obstacles):
        grid = floor.written.map
        places = centres(grid, floor.obstacles)
        markers.append(shape("obstacles", Marker.CUBE_LIST, places, RED, grid.resolution))
    return replacing_all(markers, frame)


def replacing_all(markers: list[Marker], frame: str) -> MarkerArray:
    """An array that first clears whatever its topic showed before."""
    markers = [Marker(action=Marker.DELETEALL), *markers]
    for number, marker in enumerate(markers):
        marker.id, marker.header.frame_id = number, frame
    return MarkerArray(markers=markers)


def shape(
    group: str, kind: int, points: ArrayLike, colour: Colour, size: float = 1.0, z: float = 0.05
) -> Marker:
    """A marker through (n, 2) points at height `z`. RViz can hide each group."""
    marker = Marker(ns=group, type=kind)
    marker.scale.x = marker.scale.y = marker.scale.z = size
    marker.color = ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0)
    marker.pose.position.z = z
    marker.points.extend(starmap(_quick_point, np.reshape(points, (-1, 2)).astype(float).tolist()))
    return marker


def _quick_point(x: float, y: float) -> Point:
    """The constructor would build and check every default first, for each of thousands."""
    point = object.__new__(Point)
    point._x, point._y, point._z = x, y, 0.0
    return point


def _label(group: str, text: str, place: ArrayLike) -> Marker:
    marker = shape(group, Marker.TEXT_VIEW_FACING, [], _BLACK, size=0.3, z=0.4)
    marker.pose.position.x, marker.pose.position.y = np.asarray(place, dtype=float).tolist()
    marker.text = text
    return marker


def _zones(floor: LiveFloor) -> Iterator[Marker]:
    grid = floor.scenario.map
    for index, (name, zone) in enumerate(floor.scenario.zones.items()):
        boxes = rectangles(overlapped_pixels(zone, grid), grid)
        if len(boxes):
            corners = boxes[:, _TWO_TRIANGLES]
            area = shape("zones", Marker.TRIANGLE_LIST, corners, zone_colour(index), z=0.01)
            area.color.a = 0.4
            yield area
            largest = boxes[(boxes[:, 2:] - boxes[:, :2]).prod(axis=1).argmax()]
            yield _label("zones", name, (largest[:2] + largest[2:]) / 2)


def _arrows(floor: LiveFloor, policy: Policy, stage: int) -> Iterator[Marker]:
    cells, targets = policy.cells, policy.next_cell[stage]
    moving = np.flatnonzero((targets != NO_MOVE) & (targets != np.arange(len(cells))))
    spacing = cells.cell_size * math.ceil(math.sqrt(len(moving) / MAX_ARROWS))
    if spacing > cells.cell_size:
        squares = np.floor(cells.points[moving] / spacing)
        moving = moving[np.unique(squares, axis=0, return_index=True)[1]]
    places = cells.points @ [1, 1j]
    for index, rule in enumerate(floor.written.contexts):
        own = moving[policy.context_of[stage, moving] == index]
        if len(own):
            headings = np.exp(1j * np.angle(places[targets[own]] - places[own]))
            corners = places[own, None] + spacing * headings[:, None] * _ARROWHEAD
            points = np.stack([corners.real, corners.imag], axis=-1)
            colour = context_colour(index) if rule.when else NEUTRAL
            yield shape(f"policy/{rule.name}", Marker.TRIANGLE_LIST, points, colour, z=0.03)


def _routes(policy: Policy, progress: Progress) -> Iterator[Marker]:
    for stage, line in progress.lines_ahead(policy):
        if len(line) > 1:
            yield shape("route", Marker.LINE_STRIP, line, stage_colour(stage), size=0.06)
    for stage, stop in list(enumerate(policy.stops))[progress.position_in(policy)[0] :]:
        yield _label("stops", f"{stage + 1}. {stop.action}", stop.at)
