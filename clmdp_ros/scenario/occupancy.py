"""An occupancy grid in the map frame."""

from dataclasses import dataclass, field

from clmdp_ros.arrays import BoolArray, IntArray

FREE = 0
OCCUPIED = 100
UNKNOWN = -1


@dataclass(frozen=True, eq=False)
class Doubt:
    """The pixels that read as floor but do not look it, and the map's settings that cure that."""

    pixels: BoolArray
    cure: str


@dataclass(frozen=True, eq=False)
class OccupancyMap:
    """What Nav2's map server would publish.

    values: (rows, columns) of int8, 0 to 100 or UNKNOWN. Row 0 is the lowest y.
    resolution: metres a pixel.
    origin: x and y, in metres, of the outer corner of pixel (0, 0).
    """

    values: IntArray
    resolution: float
    origin: tuple[float, float]
    doubt: Doubt | None = field(default=None, compare=False)
