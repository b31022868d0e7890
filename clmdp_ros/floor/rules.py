"""What a scenario's zones, objectives and contexts say about each cell."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.floor.cells import NO_CELL, Cells
from clmdp_ros.scenario.scenario import Condition, Scenario
from clmdp_ros.scenario.zones import contains

_SQUARE_ON = 0.1  # The cosine within which a move crosses a one-way zone and does not oppose it.
_SAMPLING = 0.05  # Metres between the places at which a move is tested against a one-way zone.


class Rules:
    """Arrays of shape (stages, cells). A cell is in a zone if its point is."""

    def __init__(self, scenario: Scenario, cells: Cells) -> None:
        self._scenario = scenario
        self._shape = (len(scenario.task), len(cells))
        self.in_zone: Mapping[str, BoolArray] = {
            name: contains(zone, cells.points) for name, zone in scenario.zones.items()
        }

    def holds(self, condition: Condition) -> BoolArray:
        """Where all parts of the condition are true."""
        holds = np.ones(self._shape, dtype=bool)
        if condition.zone is not None:
            holds &= self.in_zone[condition.zone]
        if condition.outside is not None:
            holds &= ~self.in_zone[condition.outside]
        if condition.carrying is not None:
            holds &= np.array(self._scenario.carrying)[:, None] == condition.carrying
        return holds

    def contexts(self) -> IntArray:
        """The highest-ranked context whose `when` holds, or else the one that has no `when`."""
        rules = self._scenario.contexts
        default = next((index for index, rule in enumerate(rules) if not rule.when), len(rules) - 1)
        context = np.full(self._shape, default, dtype=np.int32)
        for index in reversed(range(len(rules))):
            for condition in rules[index].when:
                context[self.holds(condition)] = index
        return context

    def prices(self) -> FloatArray:
        """(contexts, objectives): the cost of a metre, where the objective's condition holds."""
        return np.array(
            [
                [rule.costs.get(each.name, each.cost) for each in self._scenario.objectives]
                for rule in self._scenario.contexts
            ],
            dtype=np.float64,
        )

    def cost_rates(self) -> FloatArray:
        """(stages, cells, objectives): the cost of a metre under each cell's own context."""
        charged = np.stack([self.holds(each.where) for each in self._scenario.objectives], axis=-1)
        rates: FloatArray = self.prices()[self.contexts()] * charged
        return rates


def wrong_way_moves(scenario: Scenario, cells: Cells) -> dict[str, BoolArray]:
    """For each one-way zone, the (cells, 4) moves that go against it anywhere along their line."""
    wrong_way = {}
    for name, zone in scenario.zones.items():
        if zone.one_way is None:
            continue
        steps = cells.points[cells.neighbours] - cells.points[:, None]
        lengths = np.hypot(steps[..., 0], steps[..., 1])
        progress = steps @ [math.cos(zone.one_way), math.sin(zone.one_way)]
        opposed = (cells.neighbours != NO_CELL) & (progress < -_SQUARE_ON * lengths)
        starts, steps = cells.points[np.nonzero(opposed)[0]], steps[opposed]
        inside = np.zeros(len(starts), dtype=bool)
        for share in np.linspace(0, 1, 2 + int(lengths[opposed].max(initial=0) / _SAMPLING)):
            inside |= contains(zone, starts + share * steps)
        wrong_way[name] = opposed.copy()
        wrong_way[name][opposed] = inside
    return wrong_way
