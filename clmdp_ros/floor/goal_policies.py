"""The policy to any one goal, on a model that is built only once for all of them."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.sparse.csgraph import connected_components

from clmdp_ros.arrays import IntArray
from clmdp_ros.floor.layout import Layout
from clmdp_ros.floor.model import NO_STATE, FloorModel, build_model
from clmdp_ros.floor.reach import reversed_graph
from clmdp_ros.mdp.routes import follow
from clmdp_ros.mdp.solver import solve
from clmdp_ros.scenario.scenario import Scenario, Stop

_REMEMBERED = 16


class GoalPolicies:
    """They are those of `plan` for a task of one visit, in the scenario's situation."""

    def __init__(self, scenario: Scenario, layout: Layout, method: str) -> None:
        self._scenario, self._layout, self._method = scenario, layout, method
        moves = reversed_graph(layout.lawful_moves(bool(scenario.situation.load)))
        # Goals that can be reached from each other can be reached from the same cells.
        self._part_of = connected_components(moves, connection="strong")[1]
        self._models: dict[int, FloorModel] = {}
        self._actions = lru_cache(_REMEMBERED)(self._solve)

    def cells(self, start: int, goal: int) -> IntArray | None:
        """Those on the way from one cell to another, or None if the policy does not arrive."""
        model = self._model(goal)
        first, last = model.state_of[0, [start, goal]].tolist()
        if NO_STATE in (first, last):
            return None
        states = follow(model.clmdp, self._actions(goal), first).states
        return model.cell_of[states] if states[-1] == last else None

    def _model(self, goal: int) -> FloorModel:
        part = self._part_of[goal]
        if part not in self._models or self._models[part].state_of[0, goal] == NO_STATE:
            x, y = self._layout.cells.points[goal].tolist()
            scenario = replace(self._scenario, start=(x, y, 0.0), task=(Stop("visit", (x, y)),))
            model = build_model(scenario, self._layout, require_start=False, open_ended=True)
            self._models = {part: model}
        return self._models[part]

    def _solve(self, goal: int) -> IntArray:
        model = self._model(goal)
        goals = model.clmdp.goal | (np.arange(model.clmdp.state_count) == model.state_of[0, goal])
        return solve(replace(model.clmdp, goal=goals), self._method).actions
