import numpy as np
import pytest
from floors import box, corners, metres_in

from clmdp_ros.floor.geometry.zoning import Zoning
from clmdp_ros.scenario.occupancy import OccupancyMap
from clmdp_ros.scenario.scenario import Zone
from clmdp_ros.scenario.zones import contains


def random_zones(rng):
    """Overlapping stars that run either way round, and a mask with holes."""
    stars = []
    for turn in (1, -1, 1):
        angles = turn * (np.arange(9) * 0.69 + rng.uniform(0, 0.5, 9))
        spokes = rng.uniform(0.2, 1.5, (9, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
        stars.append(tuple(map(tuple, spokes + rng.uniform(1, 3, 2))))
    mask = OccupancyMap((rng.random((12, 9)) < 0.5).astype(np.int8), 0.3, (0.4, -0.2))
    return {"two": Zone(tuple(stars[:2])), "both": Zone((stars[2],), mask), "none": Zone()}


@pytest.mark.parametrize("seed", range(8))
def test_places_and_lines_agree_with_sampling(seed):
    rng = np.random.default_rng(seed)
    zones = random_zones(rng)
    zoning, points = Zoning.of(zones), rng.uniform(-1, 5, (500, 2))
    for name, zone in zones.items():
        assert (zoning.inside(name)[zoning.regions(points)] == contains(zone, points)).all()
        ours = zoning.metres(points[:6]).get(name, 0)
        assert ours == pytest.approx(metres_in(zone, [points[:6]]), abs=0.02)


def test_a_line_on_a_shared_border_lies_in_just_one_zone():
    zoning = Zoning.of({"low": box(0, 0, 2, 1), "high": box(0, 1, 2, 2)})
    assert zoning.metres([(-1, 1), (3, 1)]) == pytest.approx({"high": 2})
    assert zoning.metres([(1, -1), (1, 3)]) == pytest.approx({"low": 1, "high": 1})


def test_a_far_corner_spoils_nothing_nearby():
    zoning = Zoning.of({"far": Zone((corners(0, 0, 1, 1), corners(5, 5, 6, 1e9)))})
    assert zoning.metres([(-1, 0.5), (7, 0.5)]) == pytest.approx({"far": 1})


def test_more_zones_than_a_key_has_bits_are_told_apart():
    zoning = Zoning.of({f"z{i}": box(i, 0, i + 1.5, 1) for i in range(200)})
    assert zoning.at(150.25, 0.5) == ["z149", "z150"]
    assert zoning.near(150.75, 1.1, 0.2) == ["z150"]
    assert zoning.near(150.75, 1.3, 0.2) == []


def test_headway_counts_only_inside_a_lane_and_against_it():
    zoning = Zoning.of({"lane": box(0, 0, 2, 2, one_way=0.0)})
    assert zoning.against([(3, 1), (1, 1), (1, 1.5), (5, 1.5)]) == pytest.approx({"lane": 1})
