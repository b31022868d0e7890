"""From a scenario to a CLMDP: a state for each stage and cell that can finish the task."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.errors import InputError
from clmdp_ros.floor.cells import NO_CELL, SLOTS, Cells
from clmdp_ros.floor.cutting.cutter import cut_cells
from clmdp_ros.floor.reach import Reach
from clmdp_ros.floor.rules import Rules
from clmdp_ros.mdp.model import CLMDP, Context
from clmdp_ros.scenario.scenario import Condition, Scenario

NO_STATE = -1
STOP_ACTION = 0

_GOAL_REWARD_CELLS = 100  # The paper pays 100 at the goal, and charges 1 a cell.
_OUTCOME_SLOTS = (np.arange(len(SLOTS))[:, None] + [0, 1, -1]) % len(SLOTS)


@dataclass(frozen=True, eq=False)
class FloorModel:
    """A CLMDP and what its states mean. A stage counts the stops already done.

    state_of: (stages, cells), NO_STATE where the task cannot be finished.
    stage_of, cell_of: (states,). The goal is the last state: every stop done, at the last stop.
    stop_cells: the cell of each stage's stop.
    start_state: NO_STATE if the start cannot finish, and then `obstruction` says why.
    """

    scenario: Scenario
    cells: Cells
    rules: Rules
    clmdp: CLMDP
    state_of: IntArray
    stage_of: IntArray
    cell_of: IntArray
    stop_cells: tuple[int, ...]
    start_state: int
    obstruction: str | None

    def action_name(self, state: int, action: int) -> str:
        """The stop's own action at a stop, and elsewhere the compass direction of the move."""
        stage, cell = self.stage_of[state], self.cell_of[state]
        if action == STOP_ACTION and cell in self.stop_cells[stage : stage + 1]:
            return self.scenario.task[stage].action
        target = self.cells.neighbours[cell, action]
        return SLOTS[action] if target == NO_CELL else str(self.cells.directions(cell, target))

    def features(self) -> BoolArray:
        """(states, zones + 1): whether the state is in each zone, then whether it has a load."""
        carrying = np.array([*self.scenario.carrying, False])[self.stage_of]
        zones = [inside[self.cell_of] for inside in self.rules.in_zone.values()]
        return np.column_stack([*zones, carrying])


def build_model(
    scenario: Scenario,
    cells: Cells | None = None,
    blocked: Iterable[int] = (),
    *,
    require_start: bool = True,
) -> FloorModel:
    """Model the scenario, warning of zones that cover no cell and of floor that is cut off.

    cells: those of a scenario with the same map, robot, keep-out zones, start and stops.
    blocked: cells that may be left but not entered.
    require_start: whether to raise InputError if the task cannot be finished from the start.
    """
    cells = cut_cells(scenario) if cells is None else cells
    rules = Rules(scenario, cells)
    reach = Reach(scenario, cells, blocked)
    obstruction = reach.obstruction()
    if obstruction is None:
        reach.warn_of_unused_parts(rules)
    elif require_start:
        raise InputError(obstruction)

    stage_of, cell_of = (index.astype(np.int32) for index in np.nonzero(reach.can_finish))
    state_of = np.full(reach.can_finish.shape, NO_STATE, dtype=np.int32)
    state_of[reach.can_finish] = np.arange(len(cell_of))
    return FloorModel(
        scenario=scenario,
        cells=cells,
        rules=rules,
        clmdp=_clmdp(scenario, cells, rules, reach, state_of),
        state_of=state_of,
        stage_of=np.append(stage_of, len(scenario.task)),
        cell_of=np.append(cell_of, reach.stop_cells[-1]),
        stop_cells=reach.stop_cells,
        start_state=NO_STATE if obstruction else int(state_of[0, reach.start_cell]),
        obstruction=obstruction,
    )


def _clmdp(
    scenario: Scenario, cells: Cells, rules: Rules, reach: Reach, state_of: IntArray
) -> CLMDP:
    successors, probabilities, allowed, metres = _transitions(scenario, cells, reach, state_of)
    names = [objective.name for objective in scenario.objectives]
    prices = rules.prices()
    costs = {}
    for index, objective in enumerate(scenario.objectives):
        charged = np.append(rules.holds(objective.where)[reach.can_finish], False)
        for price in set(prices[:, index]):
            costs[index, price] = metres * (price * charged)[:, None]
    contexts = tuple(
        Context(
            rule.name,
            tuple(names.index(name) for name in rule.order),
            tuple(costs[key] for key in enumerate(context_prices)),
        )
        for rule, context_prices in zip(scenario.contexts, prices, strict=True)
    )
    everywhere = [objective.where == Condition() for objective in scenario.objectives]
    task = int(np.argmax(everywhere))
    reward = _GOAL_REWARD_CELLS * scenario.objectives[task].cost * scenario.cell_size
    return CLMDP(
        successors=successors,
        probabilities=probabilities,
        allowed=allowed,
        goal=np.arange(len(allowed)) == len(allowed) - 1,
        objectives=tuple(names),
        contexts=contexts,
        context_of=np.append(rules.contexts()[reach.can_finish], 0),
        slack=tuple(objective.slack * scenario.cell_size for objective in scenario.objectives),
        goal_reward=tuple(reward * (index == task) for index in range(len(names))),
        task_objective=task,
    )


def _transitions(
    scenario: Scenario, cells: Cells, reach: Reach, state_of: IntArray
) -> tuple[IntArray, FloatArray, BoolArray, FloatArray]:
    """The successors, probabilities and allowed actions, and each action's expected metres."""
    goal = int(reach.can_finish.sum())
    chances = np.array([1 - 2 * scenario.slip, scenario.slip, scenario.slip])
    shape = (goal + 1, len(SLOTS))
    successors = np.full((*shape, len(chances)), goal, dtype=np.int32)
    probabilities = np.tile(chances, (*shape, 1))
    allowed, metres = np.zeros(shape, dtype=bool), np.zeros(shape)
    x, y = cells.points.T
    lengths = np.hypot(x[cells.neighbours] - x[:, None], y[cells.neighbours] - y[:, None])

    for stage, stop_cell in enumerate(reach.stop_cells):
        here = np.flatnonzero(reach.can_finish[stage])
        if not len(here):
            continue
        states = state_of[stage, here]
        rows = slice(states[0], states[-1] + 1)
        targets = state_of[stage, reach.moves[here]]
        possible = (reach.moves[here] != NO_CELL) & (targets != NO_STATE)
        successors[rows] = np.where(possible, targets, states[:, None])[:, _OUTCOME_SLOTS]
        allowed[rows] = possible
        length = lengths[here] * possible
        for chance, slots in zip(chances, _OUTCOME_SLOTS.T, strict=True):
            metres[rows] += chance * np.where(possible[:, slots], length[:, slots], length)
        metres[rows] *= possible

        stop = state_of[stage, stop_cell]
        successors[stop] = state_of[stage + 1, stop_cell] if stage + 1 < len(state_of) else goal
        probabilities[stop] = (1, 0, 0)
        allowed[stop] = np.arange(len(SLOTS)) == STOP_ACTION
        metres[stop] = 0
    return successors, probabilities, allowed, metres
