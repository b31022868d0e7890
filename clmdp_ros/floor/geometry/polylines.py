"""Lines with corners, as (n, 2) arrays."""

import numpy as np
from numpy.typing import ArrayLike

from clmdp_ros.arrays import FloatArray


def sides(corners: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """Where each straight side starts and ends."""
    points = np.asarray(corners, dtype=np.float64).reshape(-1, 2)
    return points[:-1], points[1:]


def length(corners: ArrayLike) -> float:
    starts, ends = sides(corners)
    return float(np.hypot(*(ends - starts).T).sum())


def sampled(corners: FloatArray, spacing: float) -> FloatArray:
    """The corners, and points between them that are at most so far apart."""
    steps = corners[1:] - corners[:-1]
    counts = np.ceil(np.hypot(*steps.T) / spacing).astype(int)
    side = np.repeat(np.arange(len(counts)), counts)
    shares = (np.arange(len(side)) - (np.cumsum(counts) - counts)[side]) / counts[side]
    return np.vstack([corners[side] + shares[:, None] * steps[side], corners[-1:]])


def directions(steps: FloatArray) -> FloatArray:
    """(..., 2) vectors, scaled to a length of 1. Those of no length stay so."""
    return np.asarray(steps / np.hypot(steps[..., :1], steps[..., 1:]).clip(1e-12))


def rest_from(corners: FloatArray, place: ArrayLike) -> FloatArray:
    """What is left of a line of two or more corners, from its nearest point to a place."""
    starts, ends = sides(corners)
    steps, point = ends - starts, np.asarray(place, dtype=np.float64)
    shares = ((point - starts) * steps).sum(axis=1) / (steps**2).sum(axis=1).clip(1e-18)
    feet = starts + shares.clip(0, 1)[:, None] * steps
    side = int(np.hypot(*(feet - point).T).argmin())
    return np.vstack([feet[side], ends[side:]])
