"""Polylines of a few corners, in plain Python, which is quicker than numpy at that size."""

import math
from collections.abc import Sequence
from itertools import pairwise

from clmdp_ros.scenario.scenario import Point

Line = Sequence[Point]


def length(line: Line) -> float:
    return sum(math.dist(a, b) for a, b in pairwise(line))


def distance(line: Line, point: Point) -> float:
    return math.dist(point, rest_from(line, point)[0])


def rest_from(line: Line, point: Point) -> list[Point]:
    """The line from where it comes nearest to the point."""
    feet = [_foot(a, b, point) for a, b in pairwise(line)]
    if not feet:
        return list(line)
    nearest = min(range(len(feet)), key=lambda index: math.dist(feet[index], point))
    return [feet[nearest], *line[nearest + 1 :]]


def opening(line: Line, metres: float) -> list[Point]:
    """The line's first metres."""
    corners = [line[0]]
    for a, b in pairwise(line):
        stretch = math.dist(a, b)
        if stretch > metres:
            return [*corners, between(a, b, metres / stretch)]
        corners.append(b)
        metres -= stretch
    return corners


def samples(line: Line, spacing: float) -> list[Point]:
    """Points along the line, its corners among them, at most `spacing` apart."""
    points = []
    for a, b in pairwise(line):
        count = math.ceil(math.dist(a, b) / spacing)
        points += [between(a, b, step / count) for step in range(count)]
    return [*points, line[-1]]


def between(a: Point, b: Point, share: float) -> Point:
    return a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])


def _foot(a: Point, b: Point, point: Point) -> Point:
    dx, dy = b[0] - a[0], b[1] - a[1]
    along = (point[0] - a[0]) * dx + (point[1] - a[1]) * dy
    return a if along <= 0 else between(a, b, min(1.0, along / (dx * dx + dy * dy)))
