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
    starts, ends = sides(corners)
    counts = np.ceil(np.hypot(*(ends - starts).T) / spacing).astype(int)
    parts = (np.linspace(*side, endpoint=False) for side in zip(starts, ends, counts, strict=True))
    return np.vstack([*parts, corners[-1:]])


def rest_from(corners: FloatArray, place: ArrayLike) -> FloatArray:
    """What is left of a line of two or more corners, from its nearest point to a place."""
    starts, ends = sides(corners)
    steps, point = ends - starts, np.asarray(place, dtype=np.float64)
    shares = ((point - starts) * steps).sum(axis=1) / (steps**2).sum(axis=1).clip(1e-18)
    feet = starts + shares.clip(0, 1)[:, None] * steps
    side = int(np.hypot(*(feet - point).T).argmin())
    return np.vstack([feet[side], ends[side:]])
