"""Work out how far the task had got at each pose of a track, from the stops that it passed."""

from collections.abc import Iterator

import numpy as np

from clmdp_ros.arrays import FloatArray, IntArray
from clmdp_ros.scenario.scenario import Scenario

NO_STAGE = -1

_STOP_TOLERANCE = 0.5
_LONGEST_GAP = 2.5


def stop_tolerance(scenario: Scenario) -> float:
    """Metres within which a stop counts as reached."""
    return max(_STOP_TOLERANCE, scenario.cell_size)


def longest_gap(scenario: Scenario) -> float:
    """Metres between two poses beyond which the way taken is not guessed."""
    return max(_LONGEST_GAP, 3 * scenario.cell_size)


def stages_along(positions: FloatArray, scenario: Scenario) -> IntArray:
    """The stage in which the robot left each of (n, 2) positions. The task may be done many times.

    It is NO_STAGE after the task was last finished, and throughout a track that passes no stop.
    """
    count = len(scenario.task)
    gaps = np.linalg.norm(np.diff(positions, axis=0), axis=1)
    stages = np.zeros(len(positions), dtype=int)
    stage, passes = 0, []
    for rows in np.split(np.arange(len(stages)), np.flatnonzero(gaps > longest_gap(scenario)) + 1):
        first, passed = _best_reading(positions[rows], stage, scenario)
        stages[rows] = (first + np.searchsorted(passed, rows - rows[0], side="right")) % count
        stage = stages[rows[-1]]
        passes += rows[passed].tolist()
    finishes = [row for row in passes if stages[row] == 0]
    if finishes or not passes:
        stages[max(finishes, default=0) :] = NO_STAGE
    return stages


def _best_reading(positions: FloatArray, stage: int, scenario: Scenario) -> tuple[int, list[int]]:
    """The stage in which an unbroken track began, and the rows at which it passed stops.

    That is `stage`, unless a later one accounts for more of the track.
    """
    stops = np.array([stop.at for stop in scenario.task])
    distances = np.linalg.norm(positions - stops[:, None], axis=2)
    # A stop may lie halfway between two poses.
    gaps = np.linalg.norm(np.diff(positions, axis=0), axis=1)
    reach = stop_tolerance(scenario) + np.maximum(np.append(gaps, 0), np.append(0, gaps)) / 2
    readings = [
        (first, list(_passes(distances, reach, first)))
        for first in np.roll(np.arange(len(stops)), -stage).tolist()
    ]
    return max(readings, key=lambda reading: max(reading[1], default=-1))


def _passes(distances: FloatArray, reach: FloatArray, stage: int) -> Iterator[int]:
    """The row of the closest approach to each stop in turn."""
    row = 0
    while (near := distances[stage, row:] <= reach[row:]).any():
        arrival = row + int(near.argmax())
        gone = np.append(distances[stage, arrival:] > 1.5 * reach[arrival:], True)
        departure = arrival + int(gone.argmax())
        row = arrival + int(distances[stage, arrival:departure].argmin())
        yield row
        stage = (stage + 1) % len(distances)
        if stage == 0:
            row = departure
