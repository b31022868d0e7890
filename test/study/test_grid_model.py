import csv
from collections import Counter

import numpy as np
import pytest
from grids import from_text

from clmdp_ros.mdp.values import discounted_values
from clmdp_ros.study.domains import SALP, TAXI, WAREHOUSE
from clmdp_ros.study.grid import read_grid
from clmdp_ros.study.model import ACTIONS, RANKED_CONTEXTS, START_STATE, build_grid_model

EMPTY, CARRYING, DELIVERED = range(3)


def paper_context(model, number):
    return model.contexts[RANKED_CONTEXTS.index(number - 1)]


def outcomes(instance, status, row, column, action):
    step = instance.state_of[status, row, column], ACTIONS.index(action)
    model, chances = instance.clmdp, Counter()
    for state, chance in zip(model.successors[step], model.probabilities[step], strict=True):
        chances[instance.status[state], instance.row[state], instance.column[state]] += chance
    return dict(+chances)


def test_every_published_value_is_matched(shared):
    with (shared / "paper/values.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert rows
    for row in rows:
        model = build_grid_model(read_grid(shared / f"paper/grids/{row['grid']}.txt")).clmdp
        objective = int(row["objective"][1]) - 1
        cost = paper_context(model, int(row["context"][1])).costs[objective]
        values = -discounted_values(model, cost, model.allowed, model.goal_reward[objective])
        assert values[START_STATE] == pytest.approx(float(row["value_at_start"]), abs=1e-3), row
        assert values[~model.goal].sum() == pytest.approx(float(row["sum_of_values"]), abs=0.01)


def test_the_value_of_the_smallest_grid_worked_by_hand():
    model = from_text("BG").clmdp
    values = -discounted_values(model, paper_context(model, 1).costs[0], model.allowed, 100.0)
    loaded = (-5 + 0.99 * 0.8 * 100) / (1 - 0.99 * 0.2)
    assert values[START_STATE] == pytest.approx(-5 + 0.99 * loaded)


def test_moves_slip_sideways_and_the_edge_leaves_the_agent_in_place():
    instance = from_text("B..\n...\n..G")
    assert outcomes(instance, EMPTY, 1, 1, "U") == {(0, 0, 1): 0.8, (0, 1, 0): 0.1, (0, 1, 2): 0.1}
    assert outcomes(instance, CARRYING, 0, 0, "L") == pytest.approx(
        {(1, 0, 0): 0.9, (1, 1, 0): 0.1}
    )
    assert instance.clmdp.allowed[~instance.clmdp.goal, :4].all()


def test_pick_and_drop_are_certain_and_possible_only_on_their_cells():
    instance = from_text("GB\nBG")
    assert outcomes(instance, EMPTY, 1, 0, "pick") == {(CARRYING, 1, 0): 1.0}
    assert outcomes(instance, CARRYING, 1, 1, "drop") == {(DELIVERED, 1, 1): 1.0}
    assert np.argwhere(instance.clmdp.allowed[:, 4:]).tolist() == [[1, 0], [2, 0], [4, 1], [7, 1]]


@pytest.mark.parametrize(
    ("domain", "text", "empty", "carrying", "task_order"),
    [
        (WAREHOUSE, "BS#G", [1, 1, 3, 1], [1, 2, 3, 1], (0, 1, 2)),
        (SALP, "BCEG", [1, 1, 3, 1], [1, 2, 3, 1], (0, 1, 2)),
        (TAXI, "BAPG", [1, 2, 1, 1], [1, 2, 3, 1], (0, 2, 1)),
    ],
)
def test_contexts_and_orders_are_the_papers(domain, text, empty, carrying, task_order):
    model = from_text(text, domain).clmdp
    assert (np.take(RANKED_CONTEXTS, model.context_of[:8]) + 1).tolist() == empty + carrying
    assert [context.order for context in model.contexts] == [(1, 0, 2), task_order, (2, 0, 1)]


@pytest.mark.parametrize(
    ("domain", "text", "status", "costs_in_c1_c2_c3"),
    [
        (WAREHOUSE, "BSG", EMPTY, [[5, 0, 0], [1, 0, 0], [1, 0, 0]]),
        (WAREHOUSE, "BSG", CARRYING, [[5, 10, 0], [1, 15, 0], [1, 10, 0]]),
        (WAREHOUSE, "B#G", EMPTY, [[5, 0, 5], [1, 0, 5], [1, 0, 10]]),
        (SALP, "BCG", CARRYING, [[5, 5, 0], [1, 10, 0], [1, 5, 0]]),
        (SALP, "BEG", EMPTY, [[5, 0, 5], [1, 0, 5], [1, 0, 10]]),
        (TAXI, "BAG", EMPTY, [[5, 0, 0], [1, 0, 0], [1, 0, 0]]),
        (TAXI, "BPG", EMPTY, [[5, 5, 0], [1, 10, 0], [1, 5, 0]]),
        (TAXI, "BPG", CARRYING, [[5, 5, 5], [1, 10, 5], [1, 5, 10]]),
    ],
)
def test_a_step_is_charged_for_the_cell_that_it_aims_at(domain, text, status, costs_in_c1_c2_c3):
    instance = from_text(text, domain)
    step = instance.state_of[status, 0, 0], ACTIONS.index("R")
    contexts = [paper_context(instance.clmdp, number) for number in (1, 2, 3)]
    assert [[cost[step] for cost in each.costs] for each in contexts] == costs_in_c1_c2_c3


def test_features_are_the_two_kinds_of_cell_and_the_load():
    instance = from_text("BS#G")
    features = instance.features()
    assert features[instance.state_of[EMPTY, 0, 1]].tolist() == [True, False, False]
    assert features[instance.state_of[CARRYING, 0, 2]].tolist() == [False, True, True]
