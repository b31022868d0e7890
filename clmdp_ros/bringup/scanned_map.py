"""The map that SLAM would have saved of a simulated world."""

import numpy as np
from scipy import ndimage

from clmdp_ros.scenario.occupancy import OCCUPIED, UNKNOWN, OccupancyMap

_MARGIN = 0.5  # Metres.


def as_scanned(floor: OccupancyMap) -> OccupancyMap:
    """Only the obstacles' outlines, with unknown space inside them and round the map.

    AMCL scores a ray that ends deep in a filled obstacle as a perfect hit, and one that ends just
    off the map as a miss. On a drawn map, the two pull its estimate 0.3 m aside.
    """
    solid = floor.values == OCCUPIED
    inside = ndimage.binary_erosion(solid, np.ones((3, 3)), border_value=True)
    pixels = round(_MARGIN / floor.resolution)
    values = np.pad(np.where(inside, UNKNOWN, floor.values), pixels, constant_values=UNKNOWN)
    x, y = (round(edge - pixels * floor.resolution, 9) for edge in floor.origin)
    return OccupancyMap(values.astype(np.int8), floor.resolution, (x, y))
