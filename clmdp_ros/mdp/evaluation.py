"""What a policy costs: computed from the model, or sampled."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from clmdp_ros.arrays import FloatArray, IntArray
from clmdp_ros.errors import InputError
from clmdp_ros.mdp.conflicts import may_fail
from clmdp_ros.mdp.model import CLMDP, NO_ACTION
from clmdp_ros.mdp.values import policy_values

_UNLIKELY = 1e-9


@dataclass(frozen=True, eq=False)
class Run:
    """One episode: n actions, the n + 1 states around them, and (n, objectives) costs."""

    states: IntArray
    actions: IntArray
    costs: FloatArray
    arrived: bool


def expected_costs(model: CLMDP, actions: IntArray) -> FloatArray:
    """(objectives, S): undiscounted cost to the goal, each state paying its own context's costs.

    It is infinite wherever the policy may fail to arrive.
    """
    actions = np.asarray(actions)
    known = np.isin(actions, np.arange(NO_ACTION, model.action_count)).all()
    if actions.shape != model.goal.shape or actions.dtype.kind != "i" or not known:
        raise InputError(
            f"a policy needs one integer in {NO_ACTION}..{model.action_count - 1} "
            f"for each of the {model.state_count} states"
        )
    failing = may_fail(model, actions)
    chosen = model.only(np.where(failing, NO_ACTION, actions))
    objectives = range(len(model.objectives))
    costs = np.array([policy_values(model, model.own_costs(each), chosen) for each in objectives])
    costs[:, failing] = np.inf
    return costs


def expected_from(
    model: CLMDP, actions: IntArray, start: int, costs: Sequence[FloatArray]
) -> FloatArray:
    """What an arriving policy is expected to pay of each (S, A) cost, from one state.

    It follows only the states that are at all likely, and so is far quicker than `expected_costs`.
    """
    visits = model.graph.visits(actions.astype(np.int32), start, _UNLIKELY)
    states = np.flatnonzero(visits)
    return np.array([visits[states] @ cost[states, actions[states]] for cost in costs])


def sample_runs(
    model: CLMDP, actions: IntArray, starts: IntArray, rng: np.random.Generator, max_steps: int
) -> list[Run]:
    """Follow the policy from each start, until a goal, a state with no action, or the limit."""
    moving = (actions != NO_ACTION) & ~model.goal
    last = np.array(starts, dtype=np.int32)
    running = np.arange(len(last))
    owners, visited = [running], [last.copy()]
    for _ in range(max_steps):
        running = running[moving[last[running]]]
        if not len(running):
            break
        here = last[running]
        bounds = model.probabilities[here, actions[here]].cumsum(axis=1)
        outcomes = (rng.random((len(here), 1)) * bounds[:, -1:] >= bounds).sum(axis=1)
        last[running] = model.successors[here, actions[here], outcomes]
        owners.append(running)
        visited.append(last[running])

    owner = np.concatenate(owners)
    by_run = np.concatenate(visited)[np.argsort(owner, kind="stable")]
    paths = np.split(by_run, np.bincount(owner).cumsum())[:-1]
    states = np.arange(model.state_count)
    paid = np.column_stack(
        [model.own_costs(each)[states, actions] for each in range(len(model.objectives))]
    )
    return [
        Run(path, actions[path[:-1]], paid[path[:-1]], bool(model.goal[path[-1]])) for path in paths
    ]
