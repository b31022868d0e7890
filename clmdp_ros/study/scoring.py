"""Score a policy on one instance, by seeded trials from the start."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from clmdp_ros.arrays import FloatArray, IntArray
from clmdp_ros.mdp.evaluation import Run, expected_costs, sample_runs
from clmdp_ros.mdp.model import CLMDP, NO_ACTION
from clmdp_ros.mdp.solver import Solution, solve_task_only
from clmdp_ros.study.domains import DELIVERY_REWARD
from clmdp_ros.study.model import START_STATE

MIN_STEP_LIMIT = 1000

_TRIALS_AT_ONCE = 100


@dataclass(frozen=True, eq=False)
class Score:
    """All from 0 to 1.

    goal_rate: the share of trials that arrived within the step limit.
    conflict_rate, stuck_without_slip: shares of the states that are not goals.
    values: for each objective, see `normalised_values`.
    """

    goal_rate: float
    conflict_rate: float
    stuck_without_slip: float
    values: FloatArray


def least_costs(model: CLMDP) -> FloatArray:
    """For each objective, the expected cost from the start of arriving with only that in mind."""

    def least(objective: int) -> float:
        actions = solve_task_only(replace(model, task_objective=objective)).actions
        return float(expected_costs(model, actions)[objective, START_STATE])

    return np.array([least(objective) for objective in range(len(model.objectives))])


def score(model: CLMDP, solution: Solution, least: FloatArray, trials: int, seed: int) -> Score:
    """Try the solution in the model. `least` is the model's `least_costs`."""
    # A trial that enters a conflict can never arrive, so it may as well end there.
    actions = np.where(solution.conflicts_after, NO_ACTION, solution.actions)
    paid = [run.costs.sum(axis=0) for run in _trials(model, actions, trials, seed) if run.arrived]
    return Score(
        goal_rate=len(paid) / trials,
        conflict_rate=float(solution.conflicts_after[~model.goal].mean()),
        stuck_without_slip=float(solution.stuck_without_slip[~model.goal].mean()),
        values=normalised_values(paid, least, trials),
    )


def normalised_values(paid: list[FloatArray], least: FloatArray, trials: int) -> FloatArray:
    """The goal rate times (100 + least cost) / (100 + mean cost of the trials that arrived).

    A robot that never arrives pays little in some objectives, so it must not be scored by its
    costs. The delivery's reward sets the scale, because the least cost is often 0.
    """
    if not paid:
        return np.zeros_like(least)
    share = (DELIVERY_REWARD + least) / (DELIVERY_REWARD + np.mean(paid, axis=0))
    return np.asarray(np.minimum(share, 1.0) * len(paid) / trials)


def _trials(model: CLMDP, actions: IntArray, trials: int, seed: int) -> Iterator[Run]:
    rng = np.random.default_rng(seed)
    limit = max(MIN_STEP_LIMIT, 2 * model.state_count)
    for done in range(0, trials, _TRIALS_AT_ONCE):
        starts = np.full(min(_TRIALS_AT_ONCE, trials - done), START_STATE)
        yield from sample_runs(model, actions, starts, rng, limit)
