import re

import numpy as np
import pytest
import yaml
from command_line import clmdp
from PIL import Image
from saved_files import meaning, room, write_map, write_scenario

from clmdp_ros.errors import InputWarning
from clmdp_ros.export.pictures import draw_map
from clmdp_ros.scenario.doubt import doubtful_metres, warn_of_doubtful_route
from clmdp_ros.scenario.map_file import copy_map, load_map
from clmdp_ros.scenario.scenario_file import load_scenario, save_scenario
from clmdp_ros.scenario.zones import contains

SMALLEST = "map: map.yaml\nstart: [1, 1]\ntask: [[5, 1]]\n"
ACROSS = [np.array([[1.0, 1.0], [2.5, 1.0], [5.0, 1.0]])]

pytestmark = pytest.mark.filterwarnings("error::clmdp_ros.errors.InputWarning")


def with_band(grey, columns=20, floor=254, wall=0):
    """A room with a band from x = 2 m on, which reaches the image's edge."""
    greys = np.where(room() == 0, wall, floor)
    greys[:, 40 : 40 + columns] = grey
    return greys


@pytest.mark.parametrize(
    ("greys", "keys", "cure"),
    [
        (with_band(205), {"free_thresh": 0.25}, "free_thresh: 0.196"),
        (with_band(224), {}, "free_thresh: 0.11"),
        (with_band(110, columns=1), {"mode": "scale"}, "mode: trinary"),
        (with_band(205), {"mode": "scale", "free_thresh": 0.25}, "mode: trinary and free_thresh"),
        (255 - with_band(230), {"negate": 1}, "free_thresh: 0.09"),
        (with_band(80, floor=0, wall=100), {"mode": "raw"}, "mode: trinary and negate: 1"),
    ],
)
def test_grey_floor_is_warned_of_and_the_cure_cures(tmp_path, greys, keys, cure):
    band = greys == greys[0, 40]
    with pytest.warns(InputWarning, match=f"{band.sum():,} grey pixels .* set {cure}") as caught:
        doubtful = load_map(write_map(tmp_path, greys, **keys))
    assert np.array_equal(doubtful.doubt.pixels, band)
    assert doubtful_metres(doubtful, ACROSS) == pytest.approx(band[0].sum() * 0.05, abs=0.02)

    advice = str(caught[0].message).rpartition(" set ")[2].replace(" and ", "\n")
    cured = load_map(write_map(tmp_path, **keys | yaml.safe_load(advice)))
    assert np.array_equal(cured.values == 0, (room() > 0) & ~band)


def soft_edged():
    greys = room()
    greys[1, 1:-1], greys[10:30, 10:30] = 215, 205
    return greys


@pytest.mark.parametrize(
    "greys",
    [
        with_band(205),
        with_band(250),
        with_band(0, floor=225),
        soft_edged(),
        np.pad(with_band(0, floor=230), 30, constant_values=255),
    ],
    ids=["read as unknown", "nearly white", "all grey", "soft edges", "tinted on white paper"],
)
def test_a_sound_map_raises_no_doubt(tmp_path, greys):
    assert load_map(write_map(tmp_path, greys)).doubt is None


@pytest.fixture
def doubtful(tmp_path):
    write_map(tmp_path, with_band(205), free_thresh=0.25)
    with pytest.warns(InputWarning, match="grey pixels"):
        return load_scenario(write_scenario(tmp_path, text=SMALLEST))


def test_a_route_on_it_is_measured(doubtful):
    assert warn_of_doubtful_route(doubtful, [ACROSS[0][:1], np.empty((0, 2))]) == 0
    with pytest.warns(InputWarning, match=r"2\.0 m of it .* free_thresh: 0\.196 in map\.yaml"):
        warn_of_doubtful_route(doubtful, ACROSS * 2)


def test_it_is_drawn_unlike_floor_and_unlike_unknown_space(doubtful, tmp_path):
    def commonest_tint(scenario):
        draw_map(scenario, tmp_path / "map.png")
        colours = Image.open(tmp_path / "map.png").convert("RGB").getcolors(1 << 24)
        (_, white), (count, tint) = sorted(colours, reverse=True)[:2]
        assert white == (255, 255, 255)
        assert count > 100_000
        return tint

    unknown = load_scenario(write_scenario(tmp_path, text=SMALLEST + "grey_is_unknown: true"))
    assert commonest_tint(doubtful) != commonest_tint(unknown)


def test_a_scenario_can_take_it_as_unknown_space(doubtful, tmp_path):
    scenario = load_scenario(write_scenario(tmp_path, text=SMALLEST + "grey_is_unknown: true"))
    assert np.array_equal(scenario.map.values == -1, doubtful.map.doubt.pixels)
    save_scenario(scenario, tmp_path / "saved.yaml")
    assert meaning(load_scenario(tmp_path / "saved.yaml")) == meaning(scenario)


def test_a_copy_of_the_map_keeps_it(doubtful, tmp_path):
    copy_map(doubtful.map_path, tmp_path / "elsewhere" / "copy.yaml")
    with pytest.warns(InputWarning, match="grey pixels"):
        copy = load_map(tmp_path / "elsewhere" / "copy.yaml")
    assert np.array_equal(copy.values, doubtful.map.values)
    assert np.array_equal(copy.doubt.pixels, doubtful.map.doubt.pixels)


def write_graded_keep_out(folder, more=""):
    greys = np.full((80, 120), 255)
    greys[:40, 40:60], greys[40:, 40:60] = 120, 0
    write_map(folder, greys, "graded", mode="scale", free_thresh=0, occupied_thresh=1)
    zones = f"zones: {{shut: {{mask: graded.yaml, keep_out: true{more}}}}}"
    return write_scenario(folder, text=SMALLEST + zones)


def test_only_100_is_a_wall_in_a_graded_keep_out_mask(tmp_path):
    with pytest.warns(InputWarning, match=re.escape("no wall. Add threshold: 100")):
        zone = load_scenario(write_graded_keep_out(tmp_path)).zones["shut"]
    assert contains(zone, [[2.5, 1], [2.5, 3]]).tolist() == [True, False]

    scenario = load_scenario(write_graded_keep_out(tmp_path, ", threshold: 1"))
    save_scenario(scenario, tmp_path / "saved.yaml")
    zone = load_scenario(tmp_path / "saved.yaml").zones["shut"]
    assert contains(zone, [[2.5, 1], [2.5, 3]]).all()


def test_the_keep_out_zones_are_exported_as_a_mask_that_nav2_can_read(tmp_path):
    scenario = write_graded_keep_out(tmp_path, ", threshold: 100")
    export = ("export", scenario, "--format", "keepout", "--out")
    assert clmdp(*export, tmp_path / "filter.yaml").code == 0
    # The zone runs from 2 to 3 m, and the robot has a radius of 0.22 m.
    row = load_map(tmp_path / "filter.yaml").values[20]
    assert np.flatnonzero(row == 100).tolist() == list(range(36, 64))
    assert "End its name in .yaml" in clmdp(*export, tmp_path / "filter.pgm").mistake
    assert "is an input of this command" in clmdp(*export, tmp_path / "map.yml").mistake
