import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest
from random_models import random_model

from clmdp_ros.errors import InputError
from clmdp_ros.mdp import expected_costs, solve

MODEL = random_model(0)
CONTEXT = MODEL.contexts[0]


def every_context(**changes):
    return {"contexts": (replace(CONTEXT, **changes),) * 3}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"successors": MODEL.successors[0]}, "successors needs the shape"),
        ({"successors": MODEL.successors + 1}, "successors must lie in 0..5"),
        ({"successors": MODEL.successors - 1}, "successors must lie in 0..5"),
        ({"probabilities": MODEL.probabilities / 2}, "must sum to 1"),
        ({"probabilities": MODEL.probabilities * np.nan}, "must lie in 0..1"),
        ({"probabilities": np.tile([0, 0.5, 0.5], (6, 3, 1))}, "the intended one"),
        ({"allowed": MODEL.allowed[1:]}, "allowed needs the shape"),
        ({"goal": np.zeros(6)}, "goal marks no state"),
        ({"context_of": np.full(6, 3)}, "context_of must lie in 0..2"),
        ({"slack": (1.0,)}, "slack needs one"),
        ({"goal_reward": (0, 0, np.inf)}, "goal_reward needs one"),
        ({"task_objective": 3}, "task_objective"),
        (every_context(order=(0, 0, 1)), "the order of context 'c0'"),
        (every_context(costs=CONTEXT.costs[:2]), "needs 3 cost arrays"),
        (every_context(costs=(np.full((6, 3), -1),) * 3), "not negative"),
        (every_context(costs=(np.full((6, 3), np.nan),) * 3), "finite"),
    ],
)
def test_a_malformed_model_is_refused_with_its_cause(changes, cause):
    with pytest.raises(InputError, match=cause):
        replace(MODEL, **changes)


@pytest.mark.parametrize("actions", [[0] * 5, [3] * 6, [-2] * 6, [0.0] * 6, [[0] * 6]])
def test_a_malformed_policy_is_refused(actions):
    with pytest.raises(InputError, match=r"one integer in -1\.\.2 for each of the 6 states"):
        expected_costs(MODEL, actions)


def test_an_unknown_method_lists_the_known_ones():
    with pytest.raises(InputError, match="guaranteed, paper, task-only"):
        solve(MODEL, "fastest")


def test_a_solved_model_can_be_copied_and_sent_to_another_process():
    actions = solve(MODEL).actions
    for twin in (copy.deepcopy(MODEL), pickle.loads(pickle.dumps(MODEL))):
        assert np.array_equal(solve(twin).actions, actions)
