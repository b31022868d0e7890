from dataclasses import replace

import numpy as np
import pytest
from floors import box, priced, room, scenario_on

from clmdp_ros.floor.cutting.cutter import cut_cells
from clmdp_ros.floor.goal_policies import GoalPolicies
from clmdp_ros.floor.layout import Layout
from clmdp_ros.floor.model import NO_STATE, build_model
from clmdp_ros.mdp.routes import follow
from clmdp_ros.mdp.solver import solve
from clmdp_ros.scenario.scenario import Stop


@pytest.mark.filterwarnings("ignore::clmdp_ros.errors.InputWarning")
@pytest.mark.parametrize("method", ["guaranteed", "paper"])
def test_each_goal_gets_the_policy_that_a_task_of_its_own_would(method):
    scenario = priced(
        scenario_on(room(10, 5, (3, 2, 4, 2.5))), wet=[(2, 0, 4, 3)], quiet=[(7.5, 1, 8.5, 5)]
    )
    # No way leads back west, so goals on its two sides need different models.
    lane = box(5, 0, 7, 5, one_way=0.0)
    scenario = replace(scenario, zones={**scenario.zones, "lane": lane})
    layout = Layout(replace(scenario, task=()), cut_cells(replace(scenario, task=())))
    policies, arrived = GoalPolicies(scenario, layout, method), []
    for start, goal in np.random.default_rng(0).choice(len(layout.cells), (30, 2), replace=False):
        task = (Stop("visit", tuple(layout.cells.points[goal])),)
        model = build_model(replace(scenario, task=task), layout, require_start=False)
        first, cells = model.state_of[0, start], policies.cells(start, goal)
        states = []
        if first != NO_STATE:
            states = follow(model.clmdp, solve(model.clmdp, method).actions, first).states
        arrived.append(model.clmdp.goal[states].any())
        if arrived[-1]:
            assert cells.tolist() == model.cell_of[states[:-1]].tolist()
        else:
            assert cells is None
    assert 0 < sum(arrived) < len(arrived)
