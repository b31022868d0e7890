"""From a scenario to a policy, in one call."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from clmdp_ros.floor.cells import Cells
from clmdp_ros.floor.model import NO_STATE, FloorModel, build_model
from clmdp_ros.floor.policy import NO_MOVE, Policy
from clmdp_ros.mdp.evaluation import expected_costs
from clmdp_ros.mdp.model import NO_ACTION
from clmdp_ros.mdp.solver import Solution, solve
from clmdp_ros.scenario.fingerprint import fingerprint
from clmdp_ros.scenario.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Plan:
    """A solved scenario. `solve_seconds` runs from the built model to the checked solution."""

    model: FloorModel
    solution: Solution
    policy: Policy
    solve_seconds: float


def plan(
    scenario: Scenario,
    method: str = "guaranteed",
    *,
    solver: Callable[[FloorModel], Solution] | None = None,
    cells: Cells | None = None,
    blocked: Iterable[int] = (),
    require_start: bool = True,
) -> Plan:
    """Model the scenario and solve it by `method`, or by `solver` under that name.

    The other arguments are those of `build_model`.
    """
    model = build_model(scenario, cells, blocked, require_start=require_start)
    began = time.perf_counter()
    solution = solve(model.clmdp, method) if solver is None else solver(model)
    seconds = time.perf_counter() - began
    return Plan(model, solution, _policy(model, solution, method), seconds)


def _policy(model: FloorModel, solution: Solution, method: str) -> Policy:
    scenario, clmdp, actions = model.scenario, model.clmdp, solution.actions
    exists = model.state_of != NO_STATE
    intended = clmdp.successors[np.arange(clmdp.state_count), actions, 0]
    next_cell = np.where(actions == NO_ACTION, NO_MOVE, model.cell_of[intended]).astype(np.int32)
    expected = np.full(len(clmdp.objectives), np.inf)
    if model.start_state != NO_STATE:
        expected = expected_costs(clmdp, actions)[:, model.start_state]
    return Policy(
        cells=model.cells,
        stops=scenario.task,
        carrying=scenario.carrying,
        start=scenario.start,
        objectives=clmdp.objectives,
        contexts=tuple(context.name for context in clmdp.contexts),
        next_cell=np.where(exists, next_cell[model.state_of], NO_MOVE),
        context_of=model.rules.contexts(),
        cost_rates=model.rules.cost_rates(),
        changed=exists & solution.changed[model.state_of],
        expected=tuple(expected.tolist()),
        method=method,
        fingerprint=fingerprint(scenario),
    )
