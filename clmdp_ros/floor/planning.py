"""From a scenario to a policy, in one call."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from clmdp_ros.arrays import FloatArray, IntArray
from clmdp_ros.floor.cells import Cells
from clmdp_ros.floor.detour import Bought, Detours, Resume
from clmdp_ros.floor.model import NO_STATE, FloorModel, build_model
from clmdp_ros.floor.policy import NO_MOVE, Policy
from clmdp_ros.floor.tracer import Lines, Tracer
from clmdp_ros.mdp.evaluation import expected_costs
from clmdp_ros.mdp.model import NO_ACTION
from clmdp_ros.mdp.routes import follow
from clmdp_ros.mdp.solver import Solution, solve
from clmdp_ros.scenario.doubt import warn_of_doubtful_route
from clmdp_ros.scenario.fingerprint import fingerprint
from clmdp_ros.scenario.scenario import Scenario

_RESOLVER_CARE = 0.01  # Its lines keep their distance from priced zones, but seek no other way.


@dataclass(frozen=True, eq=False)
class Plan:
    """A solved scenario. `solve_seconds` runs from the built model to the checked solution.

    bought: what the scenario's `detour` did, if it has one.
    """

    model: FloorModel
    solution: Solution
    policy: Policy
    solve_seconds: float
    bought: Bought | None = None


def plan(
    scenario: Scenario,
    method: str = "guaranteed",
    *,
    solver: Callable[[FloorModel], Solution] | None = None,
    cells: Cells | None = None,
    blocked: Iterable[int] = (),
    require_start: bool = True,
    resume: Resume | None = None,
) -> Plan:
    """Model the scenario and solve it by `method`, or by `solver` under that name.

    Only `guaranteed` takes a `detour`. With `resume`, the lines begin there and not at the start.
    The other arguments are those of `build_model`.
    """
    model = build_model(scenario, cells, blocked, require_start=require_start)
    began = time.perf_counter()
    solution = solve(model.clmdp, method) if solver is None else solver(model)
    tracer, bought = Tracer(model, care_of(method)), None
    if scenario.detour is not None and method == "guaranteed":
        detours = Detours(model, solution)
        del solution
        tracer, (solution, bought) = detours.tracer, detours.solve(scenario.detour, resume)
        del detours
    seconds = time.perf_counter() - began

    origin = resume or Resume(0, scenario.start[:2])
    state = model.state_at(origin.stage, origin.place) if resume else model.start_state
    lines: Lines = (np.empty((0, 2)),) * len(scenario.task)
    if state != NO_STATE and bought is not None:
        lines = bought.chosen.lines
    elif state != NO_STATE:
        lines = tracer.lines(follow(model.clmdp, solution.actions, state), origin.place)
    warn_of_doubtful_route(scenario, lines)
    return Plan(model, solution, _policy(model, solution, method, tracer, lines), seconds, bought)


def care_of(method: str) -> float:
    """The `Tariff.care` of a plan without a detour."""
    return 0.0 if method == "task-only" else _RESOLVER_CARE


def _policy(
    model: FloorModel, solution: Solution, method: str, tracer: Tracer, lines: Lines
) -> Policy:
    scenario, clmdp, actions = model.scenario, model.clmdp, solution.actions
    exists, region_of = model.state_of != NO_STATE, model.layout.region_of
    intended = clmdp.successors[np.arange(clmdp.state_count), actions, 0]
    next_cell = np.where(actions == NO_ACTION, NO_MOVE, model.cell_of[intended]).astype(np.int32)
    return Policy(
        cells=model.cells,
        stops=scenario.task,
        loads=scenario.loads,
        start=scenario.start,
        objectives=clmdp.objectives,
        contexts=tuple(context.name for context in clmdp.contexts),
        speeds=tuple(rule.speed for rule in scenario.contexts),
        next_cell=np.where(exists, next_cell[model.state_of], NO_MOVE),
        context_of=model.rules.contexts[:, region_of],
        cost_rates=model.rules.rates[:, region_of],
        changed=exists & solution.changed[model.state_of],
        expected=tuple(_expected(model, actions).tolist()),
        method=method,
        fingerprint=fingerprint(scenario),
        tariff=tracer.tariff,
        lines=lines,
        round_length=scenario.round_length,
        more_rounds=scenario.more_rounds,
    )


def _expected(model: FloorModel, actions: IntArray) -> FloatArray:
    """From the start, with all rounds of a patrol or, if it is endless, those that are planned."""
    scenario = model.scenario
    if model.start_state == NO_STATE:
        return np.full(len(scenario.objectives), np.inf)
    costs = expected_costs(model.clmdp, actions)
    if not 0 < scenario.more_rounds < np.inf:
        return costs[:, model.start_state]
    last_round = model.state_of[-scenario.round_length, model.stop_cells[-1]]
    return np.asarray(costs[:, model.start_state] + scenario.more_rounds * costs[:, last_round])
