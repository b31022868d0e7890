import shutil
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis.extra.numpy import array_shapes, arrays

from clmdp_ros.export.rectangles import rectangles
from clmdp_ros.export.sdf import write_sdf
from clmdp_ros.scenario.bundled import scenario_path
from clmdp_ros.scenario.occupancy import OCCUPIED, OccupancyMap
from clmdp_ros.scenario.scenario_file import load_scenario

LIDAR_HEIGHT = 0.12  # A TurtleBot3 Waffle's, the lowest of the TurtleBots.
ODD_NAMES = ["<a & 'b'>", "world::link", "${1/0} $(find x)", "__entrée__", "bell\a"]


@pytest.fixture(scope="module")
def warehouse():
    return load_scenario(scenario_path("warehouse"))


def world_of(scenario, folder):
    write_sdf(scenario, folder / "world.sdf")
    return ElementTree.parse(folder / "world.sdf").find("world")


def numbers(element, path):
    return np.array(element.find(path).text.split(), dtype=float)


def boxes_at(height, world, role):
    for shape in world.iterfind(f"model/link/{role}/geometry/box/../.."):
        centre, half = numbers(shape, "pose")[:3], numbers(shape, "geometry/box/size") / 2
        if abs(height - centre[2]) < half[2]:
            yield (*(centre - half)[:2], *(centre + half)[:2])


def times_covered(boxes, grid):
    counts = np.zeros(grid.values.shape, dtype=int)
    for box in boxes:
        edges = (np.array(box) - np.tile(grid.origin, 2)) / grid.resolution
        assert np.allclose(edges, edges.round(), rtol=0, atol=1e-3)
        left, bottom, right, top = edges.round().astype(int)
        counts[bottom:top, left:right] += 1
    return counts


def assert_walls_equal_the_map(scenario, folder):
    world = world_of(scenario, folder)
    for role in ("visual", "collision"):
        walls = times_covered(boxes_at(LIDAR_HEIGHT, world, role), scenario.map)
        assert np.array_equal(walls, scenario.map.values == OCCUPIED)


@settings(max_examples=60)
@given(arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=8)))
def test_rectangles_tile_any_area(area):
    grid = OccupancyMap(area, 0.03, (-1.234, 5.6))
    assert np.array_equal(times_covered(rectangles(area, grid), grid), area)


def test_a_block_is_one_rectangle():
    grid = OccupancyMap(np.pad(np.ones((3, 2), bool), 1), 0.5, (10.0, 0.0))
    assert rectangles(grid.values, grid).tolist() == [[10.5, 0.5, 11.5, 2.0]]


def test_the_lidar_sees_the_maps_walls_and_nothing_else(warehouse, tmp_path):
    assert_walls_equal_the_map(warehouse, tmp_path)


@pytest.mark.filterwarnings("ignore::clmdp_ros.errors.InputWarning")
@pytest.mark.parametrize("name", ["nav2_depot", "nav2_tb3_sandbox", "aws_small_warehouse"])
def test_so_it_does_on_public_maps(shared, name, tmp_path):
    assert_walls_equal_the_map(load_scenario(shared / "maps" / name / "scenario.yaml"), tmp_path)


def test_zones_and_stops_are_markings_that_nothing_collides_with(warehouse, tmp_path):
    world = world_of(warehouse, tmp_path)
    (wet,) = world.iterfind("model[@name='zone_1_slippery']/link/visual")
    corners = np.array(warehouse.zones["slippery"].polygons[0])
    assert numbers(wet, "pose")[:2] == pytest.approx(corners.mean(axis=0))
    assert numbers(wet, "geometry/box/size")[:2] == pytest.approx(np.ptp(corners, axis=0))
    drop = world.find("model[@name='stop_2_drop']/link/visual")
    assert tuple(numbers(drop, "pose")[:2]) == warehouse.task[1].at
    solid = [model.get("name") for model in world.iterfind("model/link/collision/../..")]
    assert solid == ["ground", "walls"]
    assert world.find(".//uri") is None


@pytest.fixture
def oddly_named(warehouse):
    return replace(warehouse, zones=dict.fromkeys(ODD_NAMES, warehouse.zones["slippery"]))


def test_names_stay_text(oddly_named, tmp_path):
    names = [model.get("name") for model in world_of(oddly_named, tmp_path).iterfind("model")]
    assert {"zone_1_<a & 'b'>", "zone_4___entrée__"} <= set(names)
    assert not any(mark in name for name in names for mark in ("::", "$", "\a"))


def test_gazebos_checker_accepts_the_world(oddly_named, tmp_path):
    tool = shutil.which("gz") or shutil.which("ign") or pytest.skip("needs `gz sdf` or `ign sdf`")
    write_sdf(oddly_named, tmp_path / "world.sdf")
    check = subprocess.run([tool, "sdf", "-k", tmp_path / "world.sdf"], capture_output=True)
    assert b"Valid" in check.stdout, check.stderr
