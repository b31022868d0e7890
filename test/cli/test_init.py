import warnings

import numpy as np
import pytest
from command_line import clmdp
from PIL import Image
from saved_files import room, write_map

from clmdp_ros.cli.starter import commented_text, starter_scenario
from clmdp_ros.floor.model import build_model
from clmdp_ros.scenario.scenario_file import load_scenario


def modelled_starter(map_path, folder, idle_zones="error"):
    """The model of the scenario as it is written, with every warning but the map's own an error."""
    path = folder / "first.yaml"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.filterwarnings(idle_zones, ".*covers no cell")
        path.write_text(commented_text(starter_scenario(map_path, path, 0.22), "axes.png"))
        return build_model(load_scenario(path))


def test_init_writes_a_scenario_that_delivers_and_never_overwrites_it(tmp_path, monkeypatch):
    map_path = write_map(tmp_path, room(), "étage #2", origin=[-3.33, 7.1, 0])
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    written = clmdp("init", map_path, "--radius", 0.3, "--json").json
    assert written == {"scenario": "étage #2.scenario.yaml", "picture": "étage #2.axes.png"}
    assert Image.open(written["picture"]).format == "PNG"
    assert load_scenario(written["scenario"]).radius == 0.3
    simulated = clmdp("simulate", written["scenario"], "--json")
    assert (simulated.json["goal_rate"], simulated.messages) == (1, [])

    assert "exists, and is left as it is" in clmdp("init", map_path).mistake
    assert "exists, and is left as it is" in clmdp("init", map_path, "--out", map_path).mistake
    assert load_scenario(written["scenario"]).radius == 0.3


def test_the_task_lies_in_the_largest_explored_room(tmp_path):
    outside = np.full((80, 300), 205)
    greys = np.hstack([room(80, 40), room(80, 100), outside])
    scenario = modelled_starter(write_map(tmp_path, greys, free_thresh=0.25), tmp_path).scenario
    places = {scenario.start[:2], *(stop.at for stop in scenario.task)}
    assert len(places) == 3
    assert all(2 < x < 7 for x, _ in places)


def places_of(scenario):
    return np.array([scenario.start[:2], *(stop.at for stop in scenario.task)])


@pytest.mark.parametrize("surroundings", [205, 220, 240, 254])
def test_the_task_lies_in_the_building_whatever_shade_is_round_it(tmp_path, surroundings):
    greys = np.pad(room(70, 90), 130, constant_values=surroundings)
    greys[130, 160:180] = 254  # An open door.
    model = modelled_starter(write_map(tmp_path, greys, free_thresh=0.25), tmp_path)
    places = places_of(model.scenario)
    assert ((places > 6.5) & (places < [11, 10])).all()
    if surroundings < 254:
        assert (model.cells.points > 6.5).all()


def test_no_stop_lies_in_the_fan_of_rays_outside_a_door(tmp_path):
    greys = np.full((200, 300), 205)
    row, column = np.indices(greys.shape)
    greys[(np.abs(row - 100) < 0.4 * (column - 50)) & (column < 280)] = 254
    greys[60:140, :80] = room(80, 80)
    greys[90:110, 79] = 254
    scenario = modelled_starter(write_map(tmp_path, greys), tmp_path).scenario
    assert (places_of(scenario)[:, 0] < 4).all()


def test_a_floor_that_unknown_streaks_cut_into_slivers_is_warned_of(tmp_path):
    greys = room()
    greys[1:-1, 16:-1:6] = 205
    written = clmdp("init", write_map(tmp_path, greys), "--out", tmp_path)
    assert written.code == 0
    assert "reaches only about" in written.err
    assert "allow_unknown: true" in written.err
    assert not clmdp("init", write_map(tmp_path, room(), "whole"), "--out", tmp_path).messages


@pytest.mark.parametrize(("shape", "idle_zones"), [((12, 12), "ignore"), ((12, 200), "error")])
def test_a_floor_that_barely_holds_the_robot_plans_too(tmp_path, shape, idle_zones):
    """On a single cell there is no move for a zone to price."""
    model = modelled_starter(write_map(tmp_path, room(*shape)), tmp_path, idle_zones)
    assert model.obstruction is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("map.yaml --radius 22", "fits nowhere on the explored floor. Give a smaller --radius"),
        ("map.yaml --radius -1", "--radius: -1 is out of range"),
        ("map.pgm", "which may be map.yaml"),
        ("nap.yaml", "Did you mean 'map.yaml'?"),
    ],
)
def test_mistakes(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    write_map(tmp_path, room())
    assert message in clmdp("init", *arguments.split()).mistake
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize(
    "name",
    [
        "aws_small_warehouse/map",
        "mir_maze_rgba/maze",
        "nav2_benchmark_negate/100by100_10",
        "nav2_depot/depot",
        "nav2_tb3_sandbox/tb3_sandbox",
        "nav2_testmap/testmap",
        "nav2_warehouse/warehouse",
    ],
)
def test_the_starter_can_be_finished_on_public_maps(shared, tmp_path, name):
    assert modelled_starter(shared / "maps" / f"{name}.yaml", tmp_path).obstruction is None


def test_the_map_line_takes_an_apostrophe_and_then_a_windows_path(tmp_path):
    (tmp_path / "maps").mkdir()
    map_path = write_map(tmp_path / "maps", room(), name="owner's")
    path = tmp_path / "first.yaml"
    assert clmdp("init", map_path, "--out", path).code == 0
    path.write_text(path.read_text().replace("maps/", "maps\\"))
    assert load_scenario(path).map_path == map_path
