"""A grid laid over the free space. A piece is the floor that is connected within one square."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from clmdp_ros.arrays import FloatArray, IntArray
from clmdp_ros.floor.cutting.free_space import FreeSpace

_NO_PIECE = -1


class Pieces:
    """The pieces, numbered from 0.

    of_node: the piece of each standable node.
    points: (pieces, 2), the square's centre if that has room enough, or else the best node.
    spare: metres to spare at each point, counted up to room enough.
    pairs: (pairs, 2), the pieces between which the robot can cross a square's border.
    """

    def __init__(self, space: FreeSpace, cell_size: float) -> None:
        self._space, self._cell_size = space, cell_size
        self._squares = [
            (np.arange(count) * space.spacing / cell_size + 1e-9).astype(int)
            for count in space.standable.shape
        ]
        self._borders = [np.flatnonzero(np.diff(square)) + 1 for square in self._squares]
        self.of_node = self._label()
        self.points, self.spare = self._choose_points()
        self.pairs = self._touching()

    def sample_beside_obstacles(self) -> tuple[IntArray, IntArray]:
        """Standable nodes, ten to a side, in the squares that are not standable all over."""
        whole = self._space.standable
        for axis, border in enumerate(self._borders):
            whole = np.logical_and.reduceat(whole, np.append(0, border), axis=axis)
        stride = max(1, int(self._cell_size / self._space.spacing / 10))
        rows, columns = (square[::stride] for square in self._squares)
        row, column = np.nonzero(
            self._space.standable[::stride, ::stride] & ~whole[rows][:, columns]
        )
        return row * stride, column * stride

    def _label(self) -> IntArray:
        apart = self._space.standable
        for axis, border in enumerate(self._borders):
            apart = np.insert(apart, border, False, axis=axis)
        labels: IntArray = ndimage.label(apart)[0]
        for axis, border in enumerate(self._borders):
            labels = np.delete(labels, border + np.arange(len(border)), axis=axis)
        np.subtract(labels, 1, out=labels)
        return labels

    def _choose_points(self) -> tuple[FloatArray, FloatArray]:
        space, size = self._space, self._cell_size
        roomy = max(min(0.2, 0.4 * size), space.spacing)
        points = np.empty((int(self.of_node.max()) + 1, 2))
        spare = np.full(len(points), roomy)

        centre_x = space.origin[0] + (self._squares[1] + 0.5) * size
        centre_y = space.origin[1] + (self._squares[0] + 0.5) * size
        centres = np.dstack(np.meshgrid(np.unique(centre_x), np.unique(centre_y)))
        node = space.nearest_node(centres)
        central = space.spare_at(*node) >= roomy
        placed = self.of_node[node][central]
        points[placed] = centres[central]

        unplaced = np.ones(len(points), dtype=bool)
        unplaced[placed] = False
        row, column = np.nonzero(unplaced[self.of_node] & space.standable)
        positions = space.position(row, column)
        off_centre = np.hypot(positions[:, 0] - centre_x[column], positions[:, 1] - centre_y[row])
        node_spare = np.minimum(space.spare_at(row, column), roomy)
        # The first centimetres of clearance are worth the most.
        discomfort = (1 - node_spare / roomy) ** 2 + 2 * (off_centre / size) ** 2
        piece = self.of_node[row, column]
        best = least_of_each(piece, discomfort)
        points[piece[best]], spare[piece[best]] = positions[best], node_spare[best]
        return points, spare

    def _touching(self) -> IntArray:
        pairs = []
        for lines, border in zip((self.of_node, self.of_node.T), self._borders, strict=True):
            before, after = lines[border - 1], lines[border]
            crossing = (before != _NO_PIECE) & (after != _NO_PIECE)
            crossing[:, 1:] &= (before[:, 1:] != before[:, :-1]) | (after[:, 1:] != after[:, :-1])
            pairs.append(np.column_stack([before[crossing], after[crossing]]))
        return np.concatenate(pairs)


def least_of_each(groups: IntArray, values: FloatArray) -> IntArray:
    """The index of the least value in each group. The first wins a tie, whatever the rounding."""
    order = np.lexsort((values.round(9), groups))
    first: IntArray = order[np.diff(groups[order], prepend=groups.min(initial=0) - 1) != 0]
    return first
