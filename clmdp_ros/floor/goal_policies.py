"""The policy to any one goal, on a model that is built only once for all of them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from clmdp_ros.arrays import IntArray
from clmdp_ros.floor.layout import Layout
from clmdp_ros.floor.model import NO_STATE, FloorModel, build_model
from clmdp_ros.floor.reach import reversed_graph
from clmdp_ros.mdp.model import CLMDP
from clmdp_ros.mdp.routes import follow
from clmdp_ros.mdp.solver import solve
from clmdp_ros.mdp.values import DISCOUNT
from clmdp_ros.scenario.scenario import Scenario, Stop

_REMEMBERED = 16


class _Part(NamedTuple):
    number: int
    model: FloorModel
    actions_to: Callable[[int], IntArray]


class GoalPolicies:
    """They are those of `plan` for a task of one visit, in the scenario's situation."""

    def __init__(self, scenario: Scenario, layout: Layout, method: str) -> None:
        self._scenario, self._layout, self._method = scenario, layout, method
        self._last: _Part | None = None

    def cells(self, start: int, goal: int) -> IntArray | None:
        """Those on the way from one cell to another, or None if the policy does not arrive."""
        _, model, actions_to = self._part(goal)
        first, last = model.state_of[0, [start, goal]].tolist()
        if NO_STATE in (first, last):
            return None
        states = follow(model.clmdp, actions_to(last), first).states
        return model.cell_of[states] if states[-1] == last else None

    @cached_property
    def _part_of(self) -> IntArray:
        """By cell. Goals that can be reached from each other can be reached from the same cells."""
        moves = self._layout.lawful_moves(bool(self._scenario.situation.load))
        return np.asarray(connected_components(reversed_graph(moves), connection="strong")[1])

    def _part(self, goal: int) -> _Part:
        last, number = self._last, self._part_of[goal]
        if last is None or last.number != number or last.model.state_of[0, goal] == NO_STATE:
            x, y = self._layout.cells.points[goal].tolist()
            scenario = replace(self._scenario, start=(x, y, 0.0), task=(Stop("visit", (x, y)),))
            model = build_model(scenario, self._layout, require_start=False, open_ended=True)
            actions_to = lru_cache(_REMEMBERED)(partial(_actions, model.clmdp, self._method))
            last = self._last = _Part(number, model, actions_to)
        return last


def _actions(model: CLMDP, method: str, goal: int) -> IntArray:
    goals = model.goal | (np.arange(model.state_count) == goal)
    rewards = tuple(DISCOUNT * each for each in model.goal_reward)  # A task's stop takes a step.
    return solve(replace(model, goal=goals, goal_reward=rewards), method).actions
