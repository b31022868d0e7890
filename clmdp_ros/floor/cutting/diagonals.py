"""The moves that cut the corner of two moves at right angles."""

import numpy as np

from clmdp_ros.floor.cells import AXES, NO_CELL, Cells
from clmdp_ros.floor.cutting.free_space import AMPLE

_LONGEST = 2.0  # Cell sizes.
_ALIGNED = 0.85  # The least cosine between a move and the direction of its slot.


def add_diagonals(cells: Cells) -> None:
    """Fill the diagonal slots, wherever the line is clear with room to spare."""
    points, along_axes = cells.points, cells.neighbours[:, :AXES]
    onward = np.vstack([along_axes, np.full(AXES, NO_CELL)])
    for slot in range(AXES):
        left, heading = (slot + 1) % AXES, (slot + 0.5) * np.pi / 2
        best = np.full(len(cells), _ALIGNED)
        for first, second in ((slot, left), (left, slot)):
            target = onward[along_axes[:, first], second]
            step = points[target] - points
            length = np.hypot(*step.T)
            fit = step @ [np.cos(heading), np.sin(heading)] / length.clip(1e-9)
            known = (cells.neighbours == target[:, None]).any(axis=1)
            useful = (fit > best) & (length < _LONGEST * cells.cell_size) & (target != NO_CELL)
            source = np.flatnonzero(useful & ~known)
            spare, _ = cells.walls.along(points[source], points[target[source]], cells.radius)
            source = source[spare >= AMPLE]
            cells.neighbours[source, AXES + slot], best[source] = target[source], fit[source]
