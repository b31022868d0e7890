"""Doubtful ground: grey that a map's settings turn into floor, though it is hardly meant so."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import ndimage

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.errors import InputWarning
from clmdp_ros.scenario.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap
from clmdp_ros.scenario.scenario import Scenario

UNEXPLORED = 205  # The grey that Nav2's map saver writes.

_CONTRAST = 10  # Shades that lie nearer together look alike, as 250 and 254 do.
_DRIFT = 5  # How far rotating, scaling or compressing an image moves a shade.
_PAINTED_AREA = 1.0  # Square metres of one even shade, from which it was put there on purpose.
_SOFT_EDGE = 2  # Pixels.
_SPECKS = 8  # Pixels.


def doubtful_pixels(floor: OccupancyMap, shade: IntArray) -> BoolArray | None:
    """The pixels that read as floor but look like unexplored space or a wall, if they matter.

    shade: each pixel's grey, with 255 for the freest.
    """
    passable = (floor.values >= FREE) & (floor.values < OCCUPIED)
    doubtful: BoolArray = passable & _doubtful_shades(shade, passable, floor.resolution)[shade]
    if not doubtful.any():
        return None
    unexplored = (shade <= UNEXPLORED) & (shade >= UNEXPLORED - _DRIFT)
    if 2 * np.count_nonzero(unexplored & doubtful) > np.count_nonzero(unexplored):
        return doubtful
    # What is left on a sound map is only the soft edges of retouched walls.
    in_the_open = ndimage.minimum_filter(passable, 2 * _SOFT_EDGE + 1)
    return doubtful if np.count_nonzero(doubtful & in_the_open) > _SPECKS else None


def _doubtful_shades(shade: IntArray, passable: BoolArray, resolution: float) -> BoolArray:
    """For each of the 256 shades. The floor is the lightest that fills an area evenly."""
    shades = np.arange(256)
    even = passable[1:, 1:] & (shade[1:, 1:] == shade[:-1, 1:]) & (shade[1:, 1:] == shade[1:, :-1])
    painted = shades[_counts(shade[1:, 1:][even]) * resolution**2 >= _PAINTED_AREA]
    floor = int(painted.max() if len(painted) else shade.max(where=passable, initial=0))
    darker = shades < floor - _CONTRAST
    doubtful: BoolArray = darker & (shades <= UNEXPLORED)
    rim = _counts(np.concatenate([shade[0], shade[-1], shade[:, 0], shade[:, -1]]))
    # A drawn plan may tint its rooms and leave the paper round them white.
    on_white_paper = 2 * rim[~darker].sum() > rim.sum()
    for grey in painted[darker[painted] & (painted > UNEXPLORED)]:
        if rim[grey] or not on_white_paper:
            doubtful |= darker & (shades <= grey + _DRIFT)
    return doubtful


def _counts(shades: IntArray) -> IntArray:
    """In parts, since counting widens each byte to eight."""
    parts = np.array_split(shades, 1 + len(shades) // 1_000_000)
    counts: IntArray = np.sum([np.bincount(part, minlength=256) for part in parts], axis=0)
    return counts


def without_doubt(floor: OccupancyMap) -> OccupancyMap:
    """The map with its doubtful ground as unknown space."""
    if floor.doubt is None:
        return floor
    values = np.where(floor.doubt.pixels, np.int8(UNKNOWN), floor.values)
    return replace(floor, values=values, doubt=None)


def doubtful_metres(floor: OccupancyMap, lines: Iterable[FloatArray]) -> float:
    """How much of some polylines, each (n, 2), lies on doubtful ground."""
    if floor.doubt is None:
        return 0.0
    metres, last = 0.0, np.array(floor.values.shape[::-1]) - 1
    for start, end in (pair for line in lines for pair in pairwise(np.asarray(line))):
        length = math.dist(start, end)
        count = 1 + int(4 * length / floor.resolution)
        points = start + (np.arange(count)[:, None] + 0.5) / count * (end - start)
        column, row = ((points - floor.origin) / floor.resolution).astype(int).clip(0, last).T
        metres += length * float(floor.doubt.pixels[row, column].mean())
    return metres


def warn_of_doubtful_route(scenario: Scenario, lines: Iterable[FloatArray]) -> float:
    """Warn if the route, a polyline for each stage, enters doubtful ground. Returns the metres."""
    metres = doubtful_metres(scenario.map, lines)
    if metres and scenario.map.doubt:
        warnings.warn(
            f"{scenario.path}: the route enters doubtful ground: {max(metres, 0.1):.1f} m of it "
            "lie on grey that reads as floor, but may be unexplored or a wall. "
            f"To keep off it, set {scenario.map.doubt.cure} in {scenario.map_path.name}",
            InputWarning,
            stacklevel=2,
        )
    return metres
