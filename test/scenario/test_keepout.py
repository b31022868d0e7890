from dataclasses import replace

import numpy as np
import pytest
from room import SHELF, square, write_room

from clmdp_ros.scenario.keepout import keepout_mask
from clmdp_ros.scenario.scenario import Situation

CENTRE = (2.5, 1.0)


@pytest.fixture
def room(tmp_path):
    zones = {
        "spill": {"polygons": [square((4.0, 3.0), 1.0)]},
        "chargers": {"keep_out": True, "polygons": [square(CENTRE, 0.5)]},
    }
    return replace(write_room(tmp_path, zones=zones), loaded_radius=0.41)


@pytest.mark.parametrize(("load", "radius"), [((), 0.15), (("glass",), 0.41)])
def test_the_mask_is_the_keep_out_zones_grown_by_the_radius(room, load, radius):
    mask = keepout_mask(replace(room, situation=Situation(load=load)))
    y, x = (np.indices(mask.values.shape) + 0.5) * mask.resolution
    gaps = [np.maximum(np.abs(at - mid) - 0.25, 0) for at, mid in zip((x, y), CENTRE, strict=True)]
    assert np.array_equal(mask.values == 100, np.hypot(*gaps) <= radius)


def test_the_mask_frees_nothing_that_is_not_floor(room):
    mask = keepout_mask(room)
    assert mask.values[int(SHELF[1] / 0.05), int(SHELF[0] / 0.05)] == -1
    assert mask.values[60, 80] == 0
