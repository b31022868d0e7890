import numpy as np

from clmdp_ros.bringup.scanned_map import as_scanned
from clmdp_ros.scenario.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap


def test_a_block_keeps_its_outline_and_its_place():
    block = np.pad(np.full((3, 3), OCCUPIED, np.int8), 1, constant_values=FREE)
    scanned = as_scanned(OccupancyMap(block, 0.25, (1.0, -1.0)))
    block[2, 2] = UNKNOWN
    assert scanned.origin == (0.5, -1.5)
    assert np.array_equal(scanned.values, np.pad(block, 2, constant_values=UNKNOWN))
