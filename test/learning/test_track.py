from dataclasses import replace

import numpy as np
import pytest
from floors import along, box, room, scenario_on

from clmdp_ros.floor.model import build_model
from clmdp_ros.learning.stages import NO_STAGE, stages_along
from clmdp_ros.learning.track import NO_ROW, steps_along
from clmdp_ros.scenario.scenario import Stop

START, PICK, DROP = (0.75, 0.75), (7.25, 0.75), (7.25, 4.25)
SCENARIO = scenario_on(room(8, 5), START, (PICK, DROP))


def moves(positions, scenario=SCENARIO):
    model = build_model(scenario)
    steps = steps_along(np.array(positions), np.zeros(len(positions), int), model)
    return [model.action_name(step.state, step.action) for step in steps]


def legs(positions, scenario=SCENARIO):
    """Each stage in turn, with the position at which it began."""
    stages = stages_along(positions, scenario)
    firsts = np.flatnonzero(np.diff(stages, prepend=99))
    return stages[firsts].tolist(), positions[firsts]


@pytest.mark.parametrize("spacing", [0.01, 0.05, 0.5, 1.0, 2.0])
def test_a_straight_drive_gives_the_same_steps_at_any_rate(spacing):
    assert moves(along([START, (6.75, 0.75)], spacing)) == ["east"] * 12


@pytest.mark.parametrize("seed", range(5))
def test_noise_along_a_cell_border_makes_few_sideways_steps_and_none_backwards(seed):
    line = along([(0.75, 1.0), (6.75, 1.0)], 0.02)
    found = moves(line + np.random.default_rng(seed).normal(0, 0.08, line.shape))
    assert sum(move.endswith("east") for move in found) == 12
    assert len(found) <= 14


def test_one_wild_pose_among_many_makes_no_steps():
    line = along([START, (6.75, 0.75)], 0.05)
    line[50, 1] = 2.5
    assert moves(line) == ["east"] * 12


def test_a_robot_that_stands_on_a_corner_makes_no_steps():
    assert not moves(np.random.default_rng(0).normal((2.0, 2.0), 0.05, (2000, 2)))


@pytest.mark.parametrize("spacing", [0.02, 0.71, 2.2])
def test_a_diagonal_stays_one_or_becomes_a_staircase_of_four_moves(spacing):
    assert moves(along([START, (3.75, 3.75)], spacing)) == ["north-east"] * 6
    found = moves(along([START, (3.75, 3.75)], spacing), replace(SCENARIO, moves=4))
    assert sorted(found) == ["east"] * 6 + ["north"] * 6
    assert np.abs(np.cumsum([1 if move == "east" else -1 for move in found])).max() == 1


@pytest.mark.parametrize("offset", [0.05, 0.15, 0.25, 0.35])
def test_a_slanting_track_that_misses_the_cells_corners_is_no_staircase(offset):
    steep = moves(along([(0.75 + offset, 0.75), (3.75 + offset, 3.75)], 0.03))
    assert steep.count("north-east") >= 5
    shallow = moves(along([(0.75 + offset, 0.75), (6.75 + offset, 2.75)], 0.03))
    assert (shallow.count("north-east"), shallow.count("north")) == (4, 0)


def test_a_corner_that_was_driven_stays_one():
    assert moves(along([START, (1.75, 0.75), (1.75, 1.75)], 0.03)) == ["east"] * 2 + ["north"] * 2


def test_no_way_is_invented_across_a_long_gap_or_round_a_wall():
    assert moves([START, (1.25, 0.75), (5.25, 0.75), (5.25, 1.25)]) == ["east", "north"]
    walled = scenario_on(room(8, 5, (2.9, 0, 3.1, 4)), START, (PICK,))
    assert moves([(2.25, 0.75), (3.75, 0.75)], walled) == []


def test_poses_in_obstacles_and_moves_against_a_one_way_zone_are_left_out():
    assert moves([START, (-3.0, 0.75), (1.25, 0.75)]) == ["east"]
    one_way = scenario_on(room(8, 5), START, (PICK,), zones={"up": box(0, 2, 2, 4, one_way=1.57)})
    assert moves([(0.75, 3.25), (0.75, 2.75), (1.25, 2.75)], one_way) == ["east"]


def test_only_a_step_that_was_seen_belongs_to_a_row():
    positions = np.array([START, (1.25, 0.75), (2.25, 0.75)])
    steps = steps_along(positions, np.zeros(3, int), build_model(SCENARIO))
    assert [step.row for step in steps] == [0, NO_ROW, NO_ROW]


def test_stages_change_at_the_closest_approach_and_the_way_home_is_left_out():
    near_pick = (7.25, 1.1)
    stages, places = legs(along([START, near_pick, DROP, near_pick, DROP, START, PICK], 0.05))
    assert stages == [0, 1, 0, 1, NO_STAGE]
    np.testing.assert_allclose(places, [START, near_pick, DROP, near_pick, DROP], atol=0.06)


def test_passing_the_drop_before_the_pick_does_not_count():
    assert legs(along([START, DROP, PICK, (5, 3), DROP], 0.05))[0] == [0, 1, NO_STAGE]


def test_a_stop_between_two_sparse_poses_counts():
    positions = np.array([(4.5, 0.75), (6.4, 0.75), (7.25, 1.8), (7.25, 3.6)])
    assert stages_along(positions, SCENARIO).tolist() == [0, 1, 1, NO_STAGE]


def test_a_track_may_begin_with_a_load_or_lose_the_pick_in_a_gap():
    assert legs(along([START, DROP], 0.1))[0] == [1, NO_STAGE]
    broken = np.vstack([along([START, (4, 0.75)], 0.1), along([(6, 3), DROP], 0.1)])
    stages, places = legs(broken)
    assert (stages, tuple(places[1])) == ([0, 1, NO_STAGE], (6, 3))


def test_the_load_is_kept_across_a_gap():
    pieces = [START, PICK, (5, 1)], [(1, 3), (2, 3)], [(5, 4), DROP]
    assert legs(np.vstack([along(piece, 0.1) for piece in pieces]))[0] == [0, 1, NO_STAGE]


def test_an_unfinished_delivery_is_kept_and_a_track_without_a_stop_is_not():
    assert legs(along([START, PICK, (5, 3)], 0.1))[0] == [0, 1]
    assert legs(along([START, (5, 3)], 0.1))[0] == [NO_STAGE]


def test_stops_in_one_place_are_passed_together():
    task = (Stop("visit", PICK), Stop("pick", PICK), Stop("drop", START))
    scenario = scenario_on(room(8, 5), START, task=task)
    assert legs(along([START, PICK, START], 0.1), scenario)[0] == [0, 2, NO_STAGE]
