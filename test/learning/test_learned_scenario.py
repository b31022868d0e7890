from dataclasses import replace

import numpy as np
import pytest
from floors import box, random_scenario
from learning_floor import DROP, PICK, hall

from clmdp_ros.floor.model import build_model
from clmdp_ros.learning.learned_scenario import learn_on_floor, scenario_with
from clmdp_ros.mdp.demonstration import Demonstrations
from clmdp_ros.mdp.lexicographic import solve_arriving
from clmdp_ros.scenario.map_file import save_mask
from clmdp_ros.scenario.scenario import Condition, ContextRule
from clmdp_ros.scenario.scenario_file import load_scenario, save_scenario


def contexts_by_name(model, context_of):
    return [model.scenario.contexts[rank].name for rank in context_of[:-1]]


def assert_survives_saving(model, context_of, folder):
    scenario = replace(scenario_with(model, context_of), map_path=folder / "map.yaml")
    save_mask(scenario.map_path, scenario.map)
    save_scenario(scenario, folder / "learned.yaml")
    again = build_model(load_scenario(folder / "learned.yaml"))
    assert contexts_by_name(again, again.clmdp.context_of) == contexts_by_name(model, context_of)


@pytest.mark.parametrize(
    "rules",
    [
        {},
        {"caution": (Condition("wet"), Condition("aisle", carrying=True))},
        {"worker": (Condition("aisle", outside="dock"),), "zones": {"dock": box(5, 0, 8, 2)}},
    ],
)
def test_rules_that_the_zones_can_express_are_written_with_them(rules):
    floor = hall(**rules)
    written = scenario_with(floor, floor.clmdp.context_of)
    assert written.contexts == floor.scenario.contexts
    assert written.zones == floor.scenario.zones


def test_a_context_that_holds_nowhere_is_left_out():
    floor = hall()
    written = scenario_with(floor, np.zeros_like(floor.clmdp.context_of))
    assert written.contexts == (replace(floor.scenario.contexts[0], when=()),)


@pytest.mark.filterwarnings("ignore::clmdp_ros.errors.InputWarning")
@pytest.mark.parametrize("seed", range(8))
def test_any_mapping_on_any_floor_reads_back_from_the_file_exactly(seed, tmp_path):
    scenario, rng = random_scenario(seed), np.random.default_rng(seed)
    x, y = scenario.start[:2]
    model = build_model(
        replace(
            scenario,
            zones={"Learned_1": box(x - 2, y - 2, x + 1, y + 1), "b": box(x, y, x + 3, y + 3)},
            contexts=tuple(ContextRule(name, ("time",)) for name in "abc"),
        )
    )
    features = model.features()
    by_class = rng.integers(0, 3, 8)[features @ [1, 2, 4]]
    by_site = rng.integers(-6, 3, (len(model.cells), 2))[model.cell_of, features[:, -1].astype(int)]
    assert_survives_saving(model, np.where(by_site < 0, by_class, by_site), tmp_path)


def test_a_patch_shown_in_one_stage_holds_in_all_with_the_same_load(tmp_path):
    floor = hall(stops=(PICK, DROP, PICK, DROP))
    model, y = floor.clmdp, floor.cells.points[floor.cell_of, 1]
    states = np.flatnonzero((floor.stage_of == 1) & floor.features()[:, 1])
    ranks = np.where(y[states] > 2, 1, 2)
    alone = np.array([solve_arriving(model, context).actions for context in model.contexts])
    actions = alone[ranks, states]
    paid = [
        [cost[state, action] for cost in model.contexts[rank].costs]
        for state, action, rank in zip(states, actions, ranks, strict=True)
    ]
    learned = learn_on_floor(floor, Demonstrations(states, actions, paid))
    assert ((learned.context_of[states] == 1) == (ranks == 1)).mean() > 0.8
    assert learned.patched[floor.stage_of == 3].any()
    assert_survives_saving(floor, learned.context_of, tmp_path)
