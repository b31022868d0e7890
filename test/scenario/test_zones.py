import numpy as np
import pytest
from floors import box, pixel_centres, room
from matplotlib.path import Path

from clmdp_ros.scenario.occupancy import OccupancyMap
from clmdp_ros.scenario.scenario import Zone
from clmdp_ros.scenario.zones import contains, overlapped_pixels


def star(seed):
    rng = np.random.default_rng(seed)
    angles = np.arange(9) * 0.69 + rng.uniform(0, 0.5, 9)
    spokes = rng.uniform(0.2, 1.5, (9, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    return tuple(map(tuple, spokes + rng.uniform(0.5, 1.5, 2)))


@pytest.mark.parametrize("seed", range(5))
def test_polygons_agree_with_matplotlib(seed):
    points = np.random.default_rng(seed).uniform(-1, 3, (2000, 2))
    polygons = star(seed), star(seed + 100)
    expected = Path(polygons[0]).contains_points(points) | Path(polygons[1]).contains_points(points)
    assert (contains(Zone(polygons=polygons), points) == expected).all()


def test_a_shared_edge_belongs_to_one_zone():
    on_edge = np.array([1.0, 0.5])
    assert contains(box(0, 0, 1, 1), on_edge) != contains(box(1, 0, 2, 1), on_edge)


def test_a_mask_has_its_own_grid_and_threshold():
    mask = OccupancyMap(np.array([[0, 20], [50, -1]], dtype=np.int8), 1.0, (10.0, 5.0))
    points = np.array([[10.5, 5.5], [11.5, 5.5], [10.5, 6.5], [11.5, 6.5], [9.9, 6.5], [12, 5.5]])
    assert np.flatnonzero(contains(Zone(mask=mask), points)).tolist() == [1, 2]
    assert np.flatnonzero(contains(Zone(mask=mask, threshold=50), points)).tolist() == [2]


def test_a_polygon_on_pixel_borders_overlaps_no_extra_pixel():
    walls = room(2, 2, (0.35, 0.6, 1.15, 9), origin=(-0.3, 0.1))
    assert (overlapped_pixels(box(0.35, 0.6, 1.15, 9), walls) == (walls.values > 0)).all()


@pytest.mark.parametrize("kind", ["polygon", "mask"])
@pytest.mark.parametrize("seed", range(4))
def test_overlapped_pixels_are_those_that_hold_any_of_the_zone(seed, kind):
    rng = np.random.default_rng(seed)
    painted = (rng.random((9, 14)) < 0.3).astype(np.int8)
    mask = OccupancyMap(painted, rng.uniform(0.05, 0.3), tuple(rng.uniform(-0.4, 0.4, 2)))
    zone = Zone(mask=mask) if kind == "mask" else Zone(polygons=(star(seed),))
    grid = room(2, 1.5, resolution=0.1)

    def sampled(half_side):
        steps = np.linspace(-half_side, half_side, 25)
        offsets = np.dstack(np.meshgrid(steps, steps)).reshape(-1, 2)
        return contains(zone, pixel_centres(grid)[:, :, None] + offsets).any(axis=2)

    overlapped = overlapped_pixels(zone, grid)
    assert overlapped.any()
    assert (sampled(0.0499) <= overlapped).all()
    assert (overlapped <= sampled(0.065)).all()
