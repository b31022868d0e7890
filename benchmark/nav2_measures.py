"""What a track of true positions says about a delivery."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from clmdp_ros.arrays import FloatArray
from clmdp_ros.scenario.occupancy import OCCUPIED, OccupancyMap
from clmdp_ros.scenario.scenario import Scenario
from clmdp_ros.scenario.zones import contains


@dataclass(frozen=True)
class Measures:
    """seconds: from the first motion to the last, so with the waits at all stops but the last.

    zone_metres: by zone, the metres driven in it in each stage.
    stop_errors: metres from each stop at which its stage ended.
    clearance: the least metres from the robot's centre to a wall. Loopback has no collisions.
    """

    seconds: float
    metres: float
    zone_metres: dict[str, list[float]]
    stop_errors: list[float]
    clearance: float


def measure(
    track: Sequence[tuple[float, float, float, float, int]], scenario: Scenario
) -> Measures:
    """`track` has seconds, x, y, yaw and stage, and at least one row."""
    table = np.array(track)
    places, stages = table[:, 1:3], table[:, 4].astype(int).clip(max=len(scenario.task) - 1)
    steps = np.append(0, np.linalg.norm(np.diff(places, axis=0), axis=1))
    return Measures(
        seconds=table[-1, 0] - table[0, 0],
        metres=steps.sum(),
        zone_metres={
            name: np.bincount(stages, steps * contains(zone, places), len(scenario.task)).tolist()
            for name, zone in scenario.zones.items()
        },
        stop_errors=[
            math.dist(places[stages == stage][-1], stop.at) if stage in stages else math.inf
            for stage, stop in enumerate(scenario.task)
        ],
        clearance=clearance(places, scenario.map),
    )


def clearance(places: FloatArray, floor: OccupancyMap) -> float:
    """The least metres from any of the places, (..., 2), to the square of an occupied pixel."""
    walls = floor.origin + (np.argwhere(floor.values == OCCUPIED)[:, ::-1] + 0.5) * floor.resolution
    places = np.reshape(places, (-1, 2))
    offsets = np.abs(walls[cKDTree(walls).query(places)[1]] - places) - floor.resolution / 2
    return float(np.linalg.norm(offsets.clip(min=0), axis=1).min())


def localisation_errors(
    track: Sequence[Sequence[float]], estimates: Sequence[Sequence[float]]
) -> FloatArray:
    """Each estimate's x and y, less the true ones at its time."""
    true, estimated = np.array(track), np.array(estimates)
    places = [np.interp(estimated[:, 0], true[:, 0], true[:, axis]) for axis in (1, 2)]
    return estimated[:, 1:] - np.transpose(places)


def placed(outline: FloatArray, poses: FloatArray) -> FloatArray:
    """The outline's points, (n, 2), at each of the poses, (m, 3), as (m, n, 2)."""
    points = (outline @ [1, 1j]) * np.exp(1j * poses[:, 2:]) + poses[:, :2] @ [[1], [1j]]
    return np.stack([points.real, points.imag], axis=-1)


def body_clearance(
    track: Sequence[Sequence[float]], body: FloatArray, floor: OccupancyMap
) -> float:
    """The least metres between a wall and the polygon `body`, all along the track."""
    edges = np.linspace(body, np.roll(body, -1, axis=0), 12).reshape(-1, 2)
    return clearance(placed(edges, np.array(track)[:, 1:4]), floor)
