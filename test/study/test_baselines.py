from dataclasses import replace

import numpy as np
import pytest
from grids import bundled, from_text
from random_models import model_from_moves

from clmdp_ros.mdp.conflicts import conflicts
from clmdp_ros.study import baselines
from clmdp_ros.study.model import ACTIONS

YARD = """
B.SS..
..SS#.
.##...
.....G
"""


def totals(model, cost, values):
    return cost + 0.99 * (model.probabilities * values[model.successors]).sum(axis=2)


def plain_totals(model, cost, kept, reward):
    """Discounted action values by sweeping, with none of the package's solving."""
    cost = cost - reward * model.goal[model.successors[:, :, 0]]
    values = np.zeros(model.state_count)
    for _ in range(2500):
        action_values = np.where(kept, totals(model, cost, values), np.inf)
        values = np.where(model.goal, 0, action_values.min(axis=1))
    return action_values


def near_best(action_values, slack=0.0):
    return action_values <= action_values.min(axis=1, keepdims=True) + slack + 1e-5


def plain_lexicographic(model, context):
    kept = model.allowed
    for objective in context.order:
        found = plain_totals(model, context.costs[objective], kept, model.goal_reward[objective])
        kept = kept & near_best(found, model.slack[objective] * (objective != context.order[-1]))
    return kept


def takes_only(model, actions, acceptable):
    return acceptable[np.arange(model.state_count), actions][~model.goal].all()


def test_b1_goes_straight_through_and_is_not_lured_by_a_zones_cheaper_steps():
    def loaded_moves(text):
        instance = from_text(text)
        actions = baselines.task_only(instance.clmdp)[instance.state_of[1, 0]]
        return [ACTIONS[action] for action in actions]

    straight = ["R"] * 5 + ["drop"]
    assert loaded_moves("BSSSSG\n......") == straight
    assert loaded_moves("B....G\n######") == straight


@pytest.mark.parametrize("slack", [0.0, 1.0])
def test_b2_is_the_top_contexts_lexicographic_policy_everywhere(slack):
    model = from_text(YARD, slack=slack).clmdp
    actions = baselines.top_context_lmdp(model)
    assert takes_only(model, actions, plain_lexicographic(model, model.contexts[0]))
    assert not takes_only(model, actions, plain_lexicographic(model, model.contexts[1]))


def test_b3_minimises_the_weighted_sum():
    model = from_text(YARD).clmdp
    task, damage, disturbance = model.contexts[0].costs
    found = plain_totals(model, 0.5 * damage + 0.3 * task + 0.2 * disturbance, model.allowed, 30)
    assert takes_only(model, baselines.scalarised(model, model.contexts[0]), near_best(found))


@pytest.mark.parametrize("discounted", [True, False])
def test_b3_trades_objectives_where_an_order_does_not(discounted):
    model = model_from_moves([[({1: 1}, (1, 9)), ({1: 1}, (2, 0)), ({1: 1}, (3, 0))]], [(0, 1)])
    assert baselines.scalarised(model, model.contexts[0], discounted)[0] == 1
    assert baselines.top_context_lmdp(model)[0] == 0


def test_a_discounted_sum_dawdles_for_ever_where_an_undiscounted_one_arrives():
    model = model_from_moves([[({0: 1}, (1,)), ({1: 1}, (101,))]], [(0,)])
    assert baselines.scalarised(model, model.contexts[0], discounted=True)[0] == 0
    assert baselines.scalarised(model, model.contexts[0], discounted=False)[0] == 1


@pytest.mark.parametrize(
    ("order", "weights"),
    [
        ((0,), [1]),
        ((1, 0), [0.4, 0.6]),
        ((2, 0, 1), [0.3, 0.2, 0.5]),
        ((0, 1, 2, 3), np.array([8, 5, 3, 2]) / 18),
    ],
)
def test_weights_fall_along_the_order(order, weights):
    assert baselines.order_weights(order) == pytest.approx(weights)


def test_b4_foresees_what_the_next_context_will_do_and_b6_does_not():
    """Going through state 1 costs 1 + 1 if state 0's order held there, but really 1 + 10."""
    through, direct = ({1: 1}, (1, 0)), ({2: 1}, (5, 0))
    fast, gentle = ({2: 1}, (1, 5)), ({2: 1}, (10, 0))
    model = model_from_moves([[through, direct], [fast, gentle]], [(0, 1), (1, 0)], [0, 1])
    assert baselines.partitioned_lmdp(model).tolist() == [1, 1, -1]
    assert baselines.without_resolver(model).tolist() == [0, 1, -1]


def test_b4_with_one_partition_is_plain_lexicographic_value_iteration():
    model = from_text(YARD).clmdp
    model = replace(model, context_of=np.full(model.state_count, 2))
    acceptable = plain_lexicographic(model, model.contexts[2])
    assert takes_only(model, baselines.partitioned_lmdp(model), acceptable)


def test_b6_follows_each_states_own_context():
    model = from_text(YARD).clmdp
    acceptable = np.array([plain_lexicographic(model, context) for context in model.contexts])
    own = acceptable[model.context_of, np.arange(model.state_count)]
    assert takes_only(model, baselines.without_resolver(model), own)


def test_b6_turns_back_at_a_band_of_corridor_for_ever():
    instance = bundled("warehouse2")
    stuck = conflicts(instance.clmdp, baselines.without_resolver(instance.clmdp))
    assert stuck[instance.state_of[1, :, :8]].all()
    assert not stuck[instance.state_of[1, :, 10:]].any()
