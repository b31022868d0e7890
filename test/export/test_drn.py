from dataclasses import replace

import numpy as np
import pytest
from random_models import model_from_moves, random_model

from clmdp_ros.export.drn import reward_names, write_drn
from clmdp_ros.floor.model import build_model
from clmdp_ros.mdp.evaluation import expected_costs
from clmdp_ros.mdp.solver import solve
from clmdp_ros.mdp.values import policy_values
from clmdp_ros.scenario.bundled import scenario_path
from clmdp_ros.scenario.scenario_file import load_scenario

stormpy = pytest.importorskip("stormpy", reason="Storm is not installed: pip install stormpy")


def storm(path, formula):
    """Storm's answer in every state."""
    model = stormpy.build_model_from_drn(str(path))
    question = stormpy.parse_properties(formula)[0]
    if not stormpy.__version__.startswith("1."):
        return np.array(stormpy.model_checking(model, question).get_value_vector(), float)
    # Storm 1's default solver leaves small costs wrong in their first digit.
    exact = stormpy.Environment()
    exact.solver_environment.set_linear_equation_solver_type(stormpy.EquationSolverType.elimination)
    return np.array(stormpy.model_checking(model, question, environment=exact).get_values())


@pytest.fixture(scope="module", params=["warehouse", "nav2_depot", "nav2_warehouse"])
def floor(request):
    if request.param == "warehouse":
        return build_model(load_scenario(scenario_path("warehouse")))
    shared = request.getfixturevalue("shared")
    return build_model(load_scenario(shared / "maps" / request.param / "scenario.yaml"))


def test_storm_confirms_the_optimal_time_from_every_state(floor, tmp_path):
    write_drn(floor.clmdp, floor.start_state, tmp_path / "model.drn")
    model = floor.clmdp
    chosen = model.only(solve(model, "task-only").actions)
    ours = policy_values(model, model.tolled(0, model.own_costs(0)), chosen)
    theirs = storm(tmp_path / "model.drn", 'R{"time_and_toll"}min=? [F "goal"]')
    assert ours == pytest.approx(theirs, 1e-4)


def test_storm_confirms_arrival_and_the_expected_costs_from_every_state(floor, tmp_path):
    actions = solve(floor.clmdp).actions
    write_drn(floor.clmdp, floor.start_state, tmp_path / "chain.drn", actions)
    assert (storm(tmp_path / "chain.drn", 'P=? [F "goal"]') == 1).all()
    for name, ours in zip(
        floor.clmdp.objectives, expected_costs(floor.clmdp, actions), strict=True
    ):
        theirs = storm(tmp_path / "chain.drn", f'R{{"{name}"}}=? [F "goal"]')
        assert ours == pytest.approx(theirs, rel=1e-4, abs=1e-9)


def test_storm_confirms_an_optimum_that_free_loops_would_undercut(tmp_path):
    for seed in range(10):
        model = random_model(seed, states=30, actions=4, contexts=1, objectives=1, slip=0)
        write_drn(model, 29, tmp_path / "model.drn")
        ours = expected_costs(model, solve(model).actions)[0]
        assert ours == pytest.approx(storm(tmp_path / "model.drn", 'R{"o0"}min=? [F "goal"]'), 1e-4)


def test_storm_sees_a_policy_that_may_not_arrive(tmp_path):
    model = model_from_moves([[({2: 0.75, 1: 0.25}, (1,))], [({2: 1}, (1,))]], [(0,)])
    write_drn(model, 0, tmp_path / "chain.drn", np.array([0, -1, -1]))
    assert storm(tmp_path / "chain.drn", 'P=? [F "goal"]') == pytest.approx([0.75, 0, 1])


def test_any_name_gives_its_own_reward_model(tmp_path):
    names = ("wet floor", "wet_floor", "dégâts", "2nd\n@model", "// 時間")
    model = model_from_moves([[({1: 1}, (1, 2, 3, 4, 5))]], [range(5)])
    write_drn(replace(model, objectives=names), 0, tmp_path / "model.drn")
    assert reward_names(names)[:4] == ["wet_floor_", "wet_floor", "degats", "_2nd__model"]
    for cost, name in enumerate(reward_names(names), start=1):
        assert storm(tmp_path / "model.drn", f'R{{"{name}"}}min=? [F "goal"]')[0] == cost
