import numpy as np
import pytest
from floors import box, room, scenario_on

from clmdp_ros.errors import InputError
from clmdp_ros.methods import METHOD_NAMES, method_name, plan_with
from clmdp_ros.scenario.scenario import Condition, ContextRule, Objective

PLAIN = scenario_on(room(3, 2), start=(0.75, 0.75), stops=[(2.25, 0.75)])
WET_AND_BUSY = scenario_on(
    room(5, 4),
    start=(0.75, 0.75),
    stops=[(0.75, 1.25), (4.25, 1.25), (4.25, 3.25)],
    zones={"wet": box(2, 0, 3, 1.5), "busy": box(0, 3, 1, 4)},
    objectives=(
        Objective("time", 1.0),
        Objective("damage", 10.0, Condition(zone="wet"), slack=0.1),
        Objective("noise", 2.0, Condition(zone="busy")),
        Objective("wear", 0.1, Condition(carrying=True)),
    ),
    contexts=(
        ContextRule("careful", ("damage", "time", "noise", "wear"), (Condition(carrying=True),)),
        ContextRule("normal", ("time", "wear", "damage", "noise")),
    ),
)


@pytest.mark.parametrize("scenario", [PLAIN, WET_AND_BUSY], ids=["one objective", "four"])
@pytest.mark.parametrize("method", METHOD_NAMES)
def test_every_method_plans_a_scenario(method, scenario):
    if method == "network":
        pytest.importorskip("sklearn")
    plan = plan_with(scenario, method)
    assert plan.policy.method == method
    assert np.isfinite(plan.policy.expected).all()


@pytest.mark.parametrize("method", ["lmdp", "weighted-sum", "lmdp-contexts", "no-resolver"])
def test_baselines_that_mind_damage_go_round_the_wet_floor(method):
    _, reckless, *_ = plan_with(WET_AND_BUSY, "task-only").policy.expected
    _, careful, *_ = plan_with(WET_AND_BUSY, method).policy.expected
    assert careful < reckless / 2


def test_the_papers_labels_name_the_methods_in_any_case():
    labels = ["guaranteed", "O1", "b1", "B2", "B3", "B4", "B5", "B6", "o2"]
    assert tuple(map(method_name, labels)) == METHOD_NAMES
    assert plan_with(PLAIN, "b4").policy.method == "lmdp-contexts"


def test_an_unknown_method_lists_the_choices():
    with pytest.raises(InputError, match=r"'B7': choose from guaranteed, paper, .* B1 to B6"):
        plan_with(PLAIN, "B7")
