from dataclasses import replace

import numpy as np
import pytest
from floors import (
    along,
    carve,
    clearance,
    corners,
    least_clearance,
    metres_in,
    priced,
    random_scenario,
    room,
    scenario_on,
)

from clmdp_ros import InputError, plan
from clmdp_ros.floor.geometry.polylines import length
from clmdp_ros.scenario.scenario import ContextRule, Zone

pytestmark = pytest.mark.filterwarnings("ignore::clmdp_ros.errors.InputWarning")

DAMAGE_FIRST = (ContextRule("normal", ("damage", "time", "noise")),)
TIME_FIRST = (ContextRule("normal", ("time", "damage", "noise")),)


def turned(points, degrees, about=(5, 5)):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.subtract(points, about) @ [[cos, sin], [-sin, cos]] + about


def dug(*halls):
    """A solid square of 10 m, with halls that each have a line and a width."""
    grid = room(10, 10, (0, 0, 10, 10))
    for line, width in halls:
        carve(grid, line, width)
    return grid


@pytest.mark.parametrize("wet", [0.004, 0.3, 1.2])
def test_no_zone_is_stepped_over(wet):
    grid = room(7, 6, (2.9, 0, 4.3, 0.9), (2.9, 1.55, 4.3, 4))
    scenario = scenario_on(grid, (1.25, 1.25), [(5.75, 1.25)], slip=0.0)
    scenario = priced(scenario, wet=[(3.01, 0, 3.01 + wet, 3)])
    hasty = plan(replace(scenario, contexts=TIME_FIRST)).policy
    assert hasty.expected[1] == pytest.approx(10 * wet, rel=0.02)
    assert hasty.route_costs()[1] == pytest.approx(10 * wet, rel=0.02)
    careful = plan(replace(scenario, contexts=DAMAGE_FIRST)).policy
    assert careful.expected[1] == metres_in(scenario.zones["wet"], careful.lines) == 0


@pytest.mark.parametrize("degrees", [12, 37, 66])
def test_a_slanting_hall_is_driven_straight_down_its_middle(degrees):
    ends = turned([(1, 5), (9, 5)], degrees)
    (line,) = plan(scenario_on(dug((ends, 1.8)), ends[0], ends[1:])).policy.lines
    assert np.array_equal(line, ends)


@pytest.mark.parametrize("cell_size", [0.25, 0.5])
def test_a_wide_door_is_taken_before_a_slit_that_saves_little(cell_size):
    walls = (3.9, 0, 4.05, 1), (3.9, 1.5, 4.05, 1.75), (3.9, 3, 4.05, 5)
    scenario = scenario_on(room(8, 5, *walls), (1, 1.25), [(7, 1.25)], cell_size=cell_size)
    (line,) = plan(scenario).policy.lines
    assert clearance(scenario.map, along(line, 0.01)).min() > 0.22 + 0.1
    assert length(line) < 6.5
    only_the_slit = replace(scenario, map=room(8, 5, *walls, (3.9, 1.5, 4.05, 5)))
    assert length(plan(only_the_slit).policy.lines[0]) == pytest.approx(6, abs=0.01)


def test_a_line_keeps_its_distance_from_a_priced_zone():
    scenario = priced(scenario_on(room(8, 5), (1, 1), [(7, 1)]), wet=[(3, 0, 5, 2.24)])
    lines = plan(replace(scenario, contexts=DAMAGE_FIRST)).policy.lines
    assert metres_in(Zone((corners(2.93, 0, 5.07, 2.31),)), lines) == 0
    assert length(lines[0]) < 7


@pytest.mark.parametrize("seed", range(200, 216))
def test_straightening_raises_no_harm_and_touches_no_wall(seed):
    scenario, rng = random_scenario(seed), np.random.default_rng(seed)
    low = scenario.map.origin + rng.uniform(0, 4, (4, 2))
    boxes = np.hstack([low, low + rng.uniform(0.1, 2, (4, 2))])
    scenario = priced(scenario, boxes[:2], boxes[2:])
    policy = plan(scenario, rng.choice(["guaranteed", "task-only"])).policy
    for stage, (route, line) in enumerate(zip(policy.routes(), policy.lines, strict=True)):
        moves = np.vstack([line[0], policy.cells.points[route]])
        assert tuple(line[-1]) == scenario.task[stage].at
        assert least_clearance(scenario.map, line[:-1], line[1:], 0.4) >= scenario.radius
        assert length(line) <= 1.03 * length(moves) + 0.1
        for zone in scenario.zones.values():
            assert metres_in(zone, [line]) <= metres_in(zone, [moves]) + 0.01


def test_a_robot_beside_the_line_rejoins_it_and_one_elsewhere_follows_the_policy():
    policy = plan(scenario_on(room(8, 5, (3.9, 0, 4.1, 3)), (1, 1), [(7, 1)])).policy
    (planned,) = policy.lines
    on_it = tuple((planned[0] + planned[1]) / 2)
    assert np.array_equal(policy.line(0, on_it), [on_it, *planned[1:]])
    assert policy.line(0, (6.3, 4.4)).tolist() == [[6.3, 4.4], [7, 1]]


@pytest.mark.parametrize("degrees", [0, 5, 13, 22, 40, -70])
@pytest.mark.parametrize("width", [0.8, 1.4])
def test_a_lane_is_crossed_both_ways_at_any_rotation_and_never_driven_against(degrees, width):
    lane, across = turned([(1.5, 5), (8.5, 5)], degrees), turned([(5.1, 2), (5.1, 8)], degrees)
    outline = turned(corners(0, 5 - width / 2, 10, 5 + width / 2), degrees)
    zones = {"lane": Zone((tuple(map(tuple, outline)),), one_way=np.radians(degrees))}
    grid = dug((lane, width), (across, width))
    policy = plan(scenario_on(grid, across[0], across[::-1], zones=zones)).policy
    for line in policy.lines:
        assert length(line) < 6.2
        assert policy.zoning.against(line).get("lane", 0) < 0.11 * width
    with pytest.raises(InputError, match="against a one-way zone"):
        plan(scenario_on(grid, lane[1], lane[:1], zones=zones))


def test_a_load_takes_the_door_that_it_fits():
    walls = (3.9, 0, 4.1, 0.9), (3.9, 1.7, 4.1, 3.13), (3.9, 4.27, 4.1, 6)
    grid = room(8, 6, *walls)
    scenario = scenario_on(grid, (1.3, 1.3), [(6.7, 1.3), (1.3, 1.3)], loaded_radius=0.5)
    out, back = plan(scenario).policy.lines
    assert length(out) < 5.5
    assert least_clearance(grid, back[:-1], back[1:], 0.6) >= 0.5
    with pytest.raises(InputError, match=r"wide enough for a loaded robot of radius 0.7 m"):
        plan(replace(scenario, loaded_radius=0.7))
    with pytest.raises(InputError, match=r"task\[1\].at: .* too close .* loaded robot"):
        plan(scenario_on(grid, (1.3, 1.3), [(6.7, 1.3), (0.3, 1.3)], loaded_radius=0.5))
