from dataclasses import replace

import numpy as np
import pytest
from grids import bundled, from_text

from clmdp_ros.mdp.solver import solve
from clmdp_ros.study import baselines, contenders
from clmdp_ros.study.contenders import CONTENDERS, Problem, expert_demonstrations
from clmdp_ros.study.domains import DOMAINS
from clmdp_ros.study.grid import BUNDLED_GRIDS, Grid, read_grids
from clmdp_ros.study.model import ACTIONS, START_STATE, build_grid_model
from clmdp_ros.study.scoring import score

BY_LABEL = {contender.label: contender for contender in CONTENDERS}


def solve_by(label, model, seed=0):
    return BY_LABEL[label].solve(Problem(model, np.zeros((model.state_count, 1)), seed))


def assert_guaranteed_arrives(grid):
    model = build_grid_model(grid).clmdp
    solution = solve_by("guaranteed", model)
    assert score(model, solution, np.zeros(3), trials=100, seed=0).goal_rate == 1, grid.name
    states = np.arange(model.state_count)
    aim = np.where(model.goal, states, model.successors[states, solution.actions, 0])
    for _ in aim:
        states = aim[states]
    assert model.goal[states].all(), grid.name


@pytest.mark.parametrize("grid", read_grids(BUNDLED_GRIDS), ids=lambda grid: grid.name)
def test_guaranteed_arrives_on_our_instances(grid):
    assert_guaranteed_arrives(grid)


def test_guaranteed_arrives_on_the_papers_grids(shared):
    for grid in read_grids(shared / "paper/grids"):
        assert_guaranteed_arrives(grid)


@pytest.mark.parametrize("domain", DOMAINS.values(), ids=DOMAINS)
def test_guaranteed_arrives_on_random_grids(domain):
    kinds = [domain.plain_letter, *(feature.letter for feature in domain.features)]
    for seed in range(15):
        rng = np.random.default_rng(seed)
        letters = rng.choice(kinds, rng.integers((1, 2), 12), p=rng.dirichlet([1, 1, 1]))
        letters.flat[rng.choice(letters.size, 2, replace=False)] = "B", "G"
        assert_guaranteed_arrives(Grid(f"seed {seed}", domain, letters))


def test_a_wet_row_defeats_the_papers_method_but_not_guaranteed():
    instance = from_text("B.SS.G", slack=0.0)
    paper = solve(instance.clmdp, "paper")
    assert (paper.conflicts_after.sum(), instance.clmdp.state_count) == (9, 13)
    assert paper.conflicts_after[START_STATE]
    actions = solve(instance.clmdp, "guaranteed").actions
    assert ACTIONS[actions[START_STATE]] == "pick"
    assert [ACTIONS[each] for each in actions[instance.state_of[1, 0]]] == ["R"] * 5 + ["drop"]


@pytest.mark.parametrize("name", ["salp2", "taxi2", "warehouse2", "warehouse4"])
def test_instances_with_conflicts_that_the_papers_resolver_mends(name):
    model = bundled(name).clmdp
    assert solve_by("B6", model).conflicts_after[START_STATE]
    assert not solve_by("O1", model).conflicts_after.any()


@pytest.mark.parametrize("name", ["salp3", "warehouse3"])
def test_instances_with_conflicts_that_it_cannot_mend(name):
    assert solve_by("O1", bundled(name).clmdp).conflicts_after[START_STATE]


def test_each_label_runs_its_own_method():
    model = bundled("warehouse4").clmdp
    expected = {
        "B1": baselines.task_only(model),
        "B2": baselines.top_context_lmdp(model),
        "B3": baselines.scalarised(model, model.contexts[0]),
        "B4": baselines.partitioned_lmdp(model),
        "B6": solve(model, "paper").merged,
        "O1": solve(model, "paper").actions,
    }
    assert len({tuple(actions) for actions in expected.values()}) == len(expected)
    for label, actions in expected.items():
        assert solve_by(label, model).actions.tolist() == actions.tolist(), label


def test_the_expert_shows_ten_deliveries():
    model = bundled("warehouse0").clmdp
    shown = expert_demonstrations(model, seed=0)
    assert (shown.actions == ACTIONS.index("drop")).sum() == 10
    assert (shown.actions == solve(model, "paper").actions[shown.states]).all()


def test_o2_knows_the_contexts_only_through_the_demonstrations(monkeypatch):
    model = bundled("warehouse0").clmdp
    learned = solve_by("O2", model).actions
    assert (learned != solve_by("O1", model).actions).any()
    assert (learned != solve_by("B2", model).actions).any()

    shown = expert_demonstrations(model, seed=0)
    monkeypatch.setattr(contenders, "expert_demonstrations", lambda *_: shown)
    scrambled = replace(model, context_of=np.random.default_rng(0).permutation(model.context_of))
    assert solve_by("O2", scrambled).actions.tolist() == learned.tolist()
