"""The rulers that the runs on Nav2 and in Gazebo are judged by."""

import math

import numpy as np
import pytest
from nav2_measures import body_clearance, clearance

from clmdp_ros.scenario.occupancy import FREE, OCCUPIED, OccupancyMap

POST = OccupancyMap(np.pad([[OCCUPIED]], 4, constant_values=FREE).astype(np.int8), 0.25, (-1, -1))


def test_clearance_is_to_a_pixels_corner_and_not_its_centre():
    assert clearance(np.array([[0.55, 0.65], [1.0, 1.0]]), POST) == pytest.approx(0.5)


@pytest.mark.parametrize(("yaw", "gap"), [(0, 0.15), (math.pi, 0.65)])
def test_a_long_tail_counts_on_the_side_that_it_is_on(yaw, gap):
    body = np.array([(0.1, 0.05), (-0.6, 0.05), (-0.6, -0.05), (0.1, -0.05)])
    assert body_clearance([(0, 1.0, 0.125, yaw, 0)], body, POST) == pytest.approx(gap)
