import warnings
from dataclasses import replace

import numpy as np
import pytest
from floors import box, carve, corners, room, scenario_on

from clmdp_ros.errors import InputError, InputWarning
from clmdp_ros.floor.model import NO_STATE, STOP_ACTION, build_model
from clmdp_ros.floor.planning import plan
from clmdp_ros.floor.policy import NO_MOVE
from clmdp_ros.scenario.occupancy import OCCUPIED, UNKNOWN
from clmdp_ros.scenario.scenario import Condition, ContextRule, Objective, Zone

EAST, NORTH, WEST, SOUTH = range(4)
START, PICK, DROP = (0.75, 0.75), (4.25, 0.75), (0.75, 2.25)
# Walls a quarter of a metre thick put every point of this room on a cell's centre.
FRAME = (0, 0, 5, 0.25), (0, 2.75, 5, 3), (0, 0, 0.25, 3), (4.75, 0, 5, 3)
DIVIDED = (2.25, 1.25, 2.75, 3)
ORDER = ("wear", "time", "damage")


def delivery(*walls, **changes):
    return scenario_on(room(5, 3, *FRAME, *walls), START, [PICK, DROP], **{"moves": 4, **changes})


def state_at(model, stage, x, y):
    return model.state_of[stage, model.cells.locate(x, y)]


def outcomes(model, state, action):
    ends = model.cells.points[model.cell_of[model.clmdp.successors[state, action]]]
    chances = model.clmdp.probabilities[state, action]
    return [(*end.tolist(), chance) for end, chance in zip(ends, chances, strict=True)]


@pytest.fixture(scope="module")
def priced():
    scenario = delivery(
        zones={"wet": box(1, 0, 3, 3), "mat": box(2, 0, 4, 3)},
        objectives=(
            Objective("damage", 10.0, Condition(zone="wet", carrying=True), slack=3.0),
            Objective("time", 2.0),
            Objective("wear", 4.0, Condition(outside="mat")),
        ),
        contexts=(
            ContextRule("caution", ORDER, (Condition(zone="wet", carrying=True),), {"damage": 15}),
            ContextRule("normal", ORDER[::-1]),
            ContextRule("soft", ORDER, (Condition(zone="mat"), Condition(carrying=True))),
        ),
    )
    return build_model(scenario)


def test_states_go_stage_by_stage_and_row_by_row(priced):
    assert priced.clmdp.state_count == 2 * 8 * 4 + 1
    assert priced.state_of.ravel().tolist() == list(range(64))
    x, y = priced.cells.points.T
    assert np.lexsort((x, y)).tolist() == list(range(32))
    assert np.flatnonzero(priced.clmdp.goal).tolist() == [64]
    assert priced.start_state == state_at(priced, 0, *START)


def test_slip_goes_to_either_side_or_stays(priced):
    in_the_open, by_the_wall = state_at(priced, 0, 1.25, 1.25), state_at(priced, 0, 1.25, 0.75)
    expected = [(1.75, 1.25, 0.8), (1.25, 1.75, 0.1), (1.25, 0.75, 0.1)]
    assert outcomes(priced, in_the_open, EAST) == expected
    assert outcomes(priced, by_the_wall, EAST)[2] == (1.25, 0.75, 0.1)
    assert priced.clmdp.allowed[by_the_wall].tolist() == [True, True, True, False]


def test_with_diagonals_a_slip_veers_by_45_degrees():
    model = build_model(delivery(moves=8))
    state, north_east = state_at(model, 0, 1.25, 1.25), 4
    assert outcomes(model, state, EAST) == [(1.75, 1.25, 0.8), (1.75, 1.75, 0.1), (1.75, 0.75, 0.1)]
    expected = [(1.75, 1.75, 0.8), (1.25, 1.75, 0.1), (1.75, 1.25, 0.1)]
    assert outcomes(model, state, north_east) == expected
    assert model.action_name(state, north_east) == "north-east"
    assert model.clmdp.own_costs(0)[state, north_east] == pytest.approx(0.8 * 0.5**0.5 + 0.1)


def test_a_stop_has_one_certain_free_action(priced):
    clmdp, pick, drop = priced.clmdp, state_at(priced, 0, *PICK), state_at(priced, 1, *DROP)
    for state, after, name in ((pick, state_at(priced, 1, *PICK), "pick"), (drop, 64, "drop")):
        assert np.flatnonzero(clmdp.allowed[state]).tolist() == [STOP_ACTION]
        assert (clmdp.successors[state, STOP_ACTION] == after).all()
        assert not any(clmdp.own_costs(objective)[state].any() for objective in range(3))
        assert priced.action_name(state, STOP_ACTION) == name
    assert priced.action_name(state_at(priced, 1, *PICK), WEST) == "west"


@pytest.mark.parametrize(
    ("stage", "x", "context", "rates", "features"),
    [
        (0, 1.25, "normal", [0, 2, 4], [True, False, False]),
        (0, 2.25, "soft", [0, 2, 0], [True, True, False]),
        (1, 2.25, "caution", [15, 2, 0], [True, True, True]),
        (1, 4.25, "soft", [0, 2, 4], [False, False, True]),
    ],
)
def test_contexts_and_costs_follow_the_rules(priced, stage, x, context, rates, features):
    clmdp, state = priced.clmdp, state_at(priced, stage, x, 1.25)
    assert clmdp.contexts[clmdp.context_of[state]].name == context
    certain = build_model(replace(priced.scenario, slip=0.0)).clmdp
    assert [certain.own_costs(each)[state, NORTH] / 0.5 for each in range(3)] == rates
    assert (
        priced.rules.rates[stage, priced.layout.region_of[priced.cell_of[state]]].tolist() == rates
    )
    assert priced.features()[state].tolist() == features


def test_preferences_are_scaled_to_the_cell_and_equal_costs_are_shared(priced):
    caution, normal, soft = priced.clmdp.contexts
    assert (caution.order, normal.order) == ((2, 1, 0), (0, 1, 2))
    assert priced.clmdp.slack == (1.5, 0, 0)
    assert (priced.clmdp.task_objective, priced.clmdp.goal_reward) == (1, (0, 100, 0))
    assert normal.costs[0] is soft.costs[0]
    assert caution.costs[0] == pytest.approx(1.5 * normal.costs[0])


def test_a_move_costs_its_expected_metres():
    model = build_model(scenario_on(room(5, 3, *FRAME), START, [(2.25, 1.85)], moves=4))
    state = state_at(model, 0, 2.25, 1.25)
    costs = model.clmdp.own_costs(0)[state]
    assert costs == pytest.approx([0.4 + 0.06 + 0.05, 0.48 + 0.1, 0.51, 0.5])


@pytest.mark.parametrize("cell_size", [0.1, 0.25, 0.5])
def test_cell_size_does_not_change_what_costs_mean(cell_size):
    scenario = scenario_on(room(5, 3), (0.76, 1.26), [(4.25, 1.25)], slip=0.0, cell_size=cell_size)
    assert plan(scenario).policy.expected[0] == pytest.approx(3.5, abs=0.15)


def test_a_blocked_cell_can_be_left_but_not_entered():
    cells = build_model(delivery()).cells
    blocked = cells.locate(2.25, 0.75)
    model = build_model(delivery(), cells, [blocked])
    clmdp, inside = model.clmdp, model.cell_of == blocked
    assert not inside[clmdp.successors[~inside][clmdp.allowed[~inside]]].any()
    assert clmdp.allowed[inside].sum(axis=1).tolist() == [3, 3]


def test_a_cut_off_task_is_still_planned_for_a_robot_that_is_past_the_cut():
    scenario = replace(delivery(DIVIDED), task=delivery().task[:1])
    cells = build_model(scenario).cells
    door = [cells.locate(2.25, 0.75)]
    with pytest.raises(InputError, match="blocked cell"):
        plan(scenario, cells=cells, blocked=door)
    result = plan(scenario, cells=cells, blocked=door, require_start=False)
    assert "blocked cell" in result.model.obstruction
    assert (result.model.start_state, result.policy.expected) == (NO_STATE, (np.inf,))
    assert result.policy.next_cell[0, cells.locate(*START)] == NO_MOVE
    assert result.policy.route(0, cells.locate(3.75, 2.25))[-1] == cells.locate(*PICK)


@pytest.mark.parametrize(("covered", "usable"), [(PICK, [False, True]), (DROP, [False, False])])
def test_a_keep_out_over_a_stop_leaves_the_later_stages(covered, usable):
    spill = box(*np.subtract(covered, 0.1), *np.add(covered, 0.1), keep_out=True)
    result = plan(delivery(zones={"spill": spill}), require_start=False)
    assert "keep-out zone 'spill'" in result.model.obstruction
    assert (result.policy.next_cell != NO_MOVE).any(axis=1).tolist() == usable


@pytest.mark.parametrize("lane", [(1.5, 0, 3.5, 1.5), (2.4, 0, 2.5, 1.5)])
def test_no_outcome_goes_against_a_one_way_zone_however_thin(lane):
    result = plan(delivery(zones={"lane": box(*lane, one_way=3.14)}))
    model, points = result.model, result.model.cells.points
    state, action = np.nonzero(model.clmdp.allowed)
    starts = points[model.cell_of[state]][:, None]
    ends = points[model.cell_of[model.clmdp.successors[state, action]]]
    in_lane = (starts[..., 0] < lane[2]) & (ends[..., 0] > lane[0]) & (starts[..., 1] < lane[3])
    assert not (in_lane & (ends[..., 0] > starts[..., 0])).any()
    assert model.clmdp.allowed[state_at(model, 0, 2.25, 1.25), [NORTH, WEST, SOUTH]].all()
    assert points[result.policy.routes()[0], 1].max() > 1.5


@pytest.mark.filterwarnings("ignore::clmdp_ros.errors.InputWarning")
@pytest.mark.parametrize("seed", range(12))
def test_a_narrow_one_way_corridor_works_at_any_angle(seed):
    rng = np.random.default_rng(seed)
    heading, middle = rng.uniform(-np.pi, np.pi), rng.uniform(2.5, 3, 2)
    half = 2 * np.array([np.cos(heading), np.sin(heading)])
    grid = room(5.5, 5.5, (0, 0, 6, 6))
    carve(grid, [middle - half, middle + half], 0.54)
    zones = {"lane": box(0, 0, 6, 6, one_way=heading)}
    assert (
        plan(scenario_on(grid, middle - half, [middle + half], zones=zones)).policy.expected[0] < 7
    )
    with pytest.raises(InputError, match=r"against a one-way zone \('lane'\)"):
        build_model(scenario_on(grid, middle + half, [middle - half], zones=zones))


@pytest.mark.parametrize(
    ("start", "drop", "message"),
    [
        (START, (2.5, 2), r"task\[1\].at: \[2.5, 2\] is in a wall.*such as \["),
        ((2.5, 2), DROP, r"start: \[2.5, 2\] is in a wall"),
        (START, (2.1, 2), r"task\[1\].at: .* too close to a wall.*radius 0.22"),
        (START, (50, 2), r"task\[1\].at: .* off the map, which runs from \[0, 0\] to \[5, 3\]"),
        (START, (0.1, 2), r"task\[1\].at: .* unknown space.*allow_unknown"),
    ],
)
def test_a_place_where_the_robot_cannot_be_is_named(start, drop, message):
    grid = room(5, 3, *FRAME, DIVIDED)
    grid.values[:, :5] = UNKNOWN
    with pytest.raises(InputError, match=f"floor.scenario.yaml: {message}"):
        build_model(scenario_on(grid, start, [PICK, drop]))


def test_four_moves_refuse_a_slip_that_would_take_minutes():
    with pytest.raises(InputError, match=r"robot.slip: .* the limit is 0.4"):
        build_model(delivery(slip=0.45))
    assert np.isfinite(plan(delivery(slip=0.49, moves=8)).policy.expected).all()


def test_a_scenario_without_a_task_is_refused():
    with pytest.raises(InputError, match="has no task to plan"):
        plan(delivery(task=()))


def test_the_radius_that_would_fit_is_named_and_does():
    scenario = scenario_on(room(5, 3, (2.4, 0.9, 2.6, 3)), (1, 1.5), [(4, 1.5)], radius=0.5)
    with pytest.raises(InputError, match=r"radius 0.5 m. A radius of 0.4 m would fit"):
        plan(scenario)
    assert np.isfinite(plan(replace(scenario, radius=0.4)).policy.expected).all()


def test_a_start_that_touches_a_wall_is_accepted():
    assert build_model(scenario_on(room(5, 3), (0.1, 1), [PICK])).start_state != NO_STATE


@pytest.mark.parametrize(
    ("stops", "message"),
    [
        ([PICK, DROP], r"task\[0\].at: \[4.25, 0.75\] is out of reach from start"),
        ([DROP, PICK], r"task\[1\].at: .* out of reach from task\[0\].at .* no passage is wide"),
    ],
)
def test_the_first_stop_out_of_reach_is_named(stops, message):
    with pytest.raises(InputError, match=message):
        build_model(scenario_on(room(5, 3, (2.25, 0, 2.75, 3)), START, stops))


def test_cut_off_floor_gets_a_warning_and_no_states():
    scenario = scenario_on(room(5, 3, *FRAME, (2.25, 0, 2.75, 3)), START, [DROP])
    with pytest.warns(
        InputWarning, match=r"map: about 5.0 m² of floor \(50.0%\) is cut off .* as at \[[34]"
    ):
        model = build_model(scenario)
    assert ((model.state_of[0] == NO_STATE) == (model.cells.points[:, 0] > 2.5)).all()


@pytest.mark.parametrize(
    "zone",
    [
        box(40, 40, 41, 41),
        box(40, 40, 41, 41, keep_out=True),
        box(0, 0, 0.2, 3),
        box(0, 0, 5, 0.2, one_way=0.0),
        Zone(mask=room(5, 3), threshold=OCCUPIED),
    ],
)
def test_a_zone_that_covers_no_cell_gets_a_warning(zone):
    cure = "Check its coordinates" if zone.polygons else "Fill its area in the mask"
    with pytest.warns(InputWarning, match=f"zones.lost: the zone covers no cell.*{cure}"):
        build_model(delivery(zones={"lost": zone}))


def test_zones_that_work_or_wait_to_be_filled_get_no_warning():
    zones = {
        "wet": Zone(polygons=(corners(1, 1, 2, 2), corners(40, 40, 41, 41))),
        "shelf": box(3, 1.9, 3.1, 3, keep_out=True),
        "turnstile": box(2.4, 0, 2.5, 1, one_way=0.0),
        "spill": Zone(),
    }
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert build_model(delivery(zones=zones)).obstruction is None


@pytest.mark.parametrize("cell_size", [0.25, 2.0, 50.0])
def test_the_cut_off_area_does_not_depend_on_the_cell_size(cell_size):
    floor = room(5, 3, *FRAME, (2.25, 0, 2.75, 3))
    with pytest.warns(InputWarning, match="about 5.0 m² of floor"):
        build_model(scenario_on(floor, START, [DROP], cell_size=cell_size))
