"""From a scenario to a CLMDP: a state for each stage and cell that can finish the task."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from clmdp_ros.arrays import BoolArray, IntArray
from clmdp_ros.errors import InputError
from clmdp_ros.floor.cells import AXES, NO_CELL, SLOTS, Cells
from clmdp_ros.floor.cutting.cutter import cut_cells
from clmdp_ros.floor.layout import Layout
from clmdp_ros.floor.obstruction import warn_of_unused_parts, why_no_route
from clmdp_ros.floor.reach import Reach
from clmdp_ros.floor.rules import Rules
from clmdp_ros.floor.transitions import NO_STATE, STOP_ACTION, Transitions
from clmdp_ros.mdp.model import CLMDP, Context
from clmdp_ros.scenario.scenario import Point, Scenario

__all__ = ["NO_STATE", "STOP_ACTION", "FloorModel", "build_model"]

MAX_SLIP_OF_FOUR_MOVES = 0.4

_GOAL_REWARD_CELLS = 100  # The paper pays 100 at the goal, and charges 1 a cell.


@dataclass(frozen=True, eq=False)
class FloorModel:
    """A CLMDP and what its states mean. A stage counts the stops already done.

    state_of: (stages, cells), NO_STATE where the task cannot be finished.
    stage_of, cell_of: (states,). The goal is the last state: every stop done, at the last stop.
    stop_cells: the cell of each stage's stop.
    start_state: NO_STATE if the start cannot finish, and then `obstruction` says why.
    """

    scenario: Scenario
    layout: Layout
    rules: Rules
    moves: Transitions
    clmdp: CLMDP
    state_of: IntArray
    stage_of: IntArray
    cell_of: IntArray
    stop_cells: tuple[int, ...]
    start_state: int
    obstruction: str | None

    @property
    def cells(self) -> Cells:
        return self.layout.cells

    def state_at(self, stage: int, place: Point) -> int:
        """NO_STATE where the task cannot be finished, or is."""
        if not 0 <= stage < len(self.state_of):
            return NO_STATE
        return int(self.state_of[stage, self.cells.nearest(*place)])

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
        zones = [self.layout.in_zone(name)[self.cell_of] for name in self.scenario.zones]
        return np.column_stack([*zones, carrying])


def build_model(
    scenario: Scenario,
    cells: Cells | Layout | None = None,
    blocked: Iterable[int] = (),
    *,
    require_start: bool = True,
    open_ended: bool = False,
) -> FloorModel:
    """Model the scenario, warning of zones that cover no cell and of floor that is cut off.

    cells: those of a scenario with the same map, robot, keep-out and one-way zones, start and
        stops; or the layout of one whose other zones are the same too.
    blocked: cells that may be left but not entered.
    require_start: whether to raise InputError if the task cannot be finished from the start.
    open_ended: whether the caller will mark a goal of its own. The stops then only choose the
        floor that is modelled, and nothing is warned of.
    """
    if not scenario.task:
        raise InputError(
            f"{scenario.path}: has no task to plan. Add `start` and `task`, or give the scenario "
            "to the planner node and send it goals"
        )
    if scenario.moves == AXES and scenario.slip > MAX_SLIP_OF_FOUR_MOVES:
        raise InputError(
            f"{scenario.path}: robot.slip: with `moves: 4` the limit is {MAX_SLIP_OF_FOUR_MOVES}, "
            "beyond which the robot all but wanders at random. Lower it, or remove `moves`"
        )
    cells = cut_cells(scenario) if cells is None else cells
    layout = cells if isinstance(cells, Layout) else Layout(scenario, cells)
    rules = Rules(scenario, layout.zoning)
    reach = Reach(scenario, layout, blocked)
    obstruction = why_no_route(scenario, layout, reach)
    if obstruction is not None and require_start:
        raise InputError(obstruction)
    if obstruction is None and not open_ended:
        warn_of_unused_parts(scenario, layout, reach)

    stage_of, cell_of = (index.astype(np.int32) for index in np.nonzero(reach.can_finish))
    state_of = np.full(reach.can_finish.shape, NO_STATE, dtype=np.int32)
    state_of[reach.can_finish] = np.arange(len(cell_of))
    context_of = np.append(rules.contexts[stage_of, layout.region_of[cell_of]], 0)
    moves = Transitions(scenario, layout, reach, state_of, stops=not open_ended)
    return FloorModel(
        scenario=scenario,
        layout=layout,
        rules=rules,
        moves=moves,
        clmdp=_clmdp(scenario, rules, moves, context_of),
        state_of=state_of,
        stage_of=np.append(stage_of, len(scenario.task)),
        cell_of=np.append(cell_of, reach.stop_cells[-1]),
        stop_cells=reach.stop_cells,
        start_state=NO_STATE if obstruction else int(state_of[0, reach.start_cell]),
        obstruction=obstruction,
    )


def _clmdp(scenario: Scenario, rules: Rules, moves: Transitions, context_of: IntArray) -> CLMDP:
    names = [objective.name for objective in scenario.objectives]
    costs = {}
    for index, objective in enumerate(scenario.objectives):
        metres = moves.expected(rules.holds(objective.where))
        for price in set(rules.prices[:, index]):
            costs[index, price] = metres if price == 1 else metres * price
    contexts = tuple(
        Context(
            rule.name,
            tuple(names.index(name) for name in rule.order),
            tuple(costs[key] for key in enumerate(context_prices)),
        )
        for rule, context_prices in zip(scenario.contexts, rules.prices, strict=True)
    )
    task = rules.task_objective
    price = scenario.objectives[task].cost
    return CLMDP(
        successors=moves.successors,
        probabilities=np.broadcast_to(moves.chances, moves.successors.shape),
        allowed=moves.allowed,
        goal=np.arange(len(context_of)) == len(context_of) - 1,
        objectives=tuple(names),
        contexts=contexts,
        context_of=context_of,
        slack=tuple(objective.slack * scenario.cell_size for objective in scenario.objectives),
        goal_reward=tuple(
            _GOAL_REWARD_CELLS * price * scenario.cell_size * (index == task)
            for index in range(len(names))
        ),
        task_objective=task,
        toll=moves.tolls() * np.float32(price) if scenario.moves > AXES else None,
    )
