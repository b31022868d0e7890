"""What a scenario's objectives and contexts say about each region of the floor."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.floor.geometry.zoning import Zoning
from clmdp_ros.scenario.scenario import Condition, Scenario


class Rules:
    """Arrays of shape (stages, regions)."""

    def __init__(self, scenario: Scenario, zoning: Zoning) -> None:
        self._scenario, self.zoning, self._loads = scenario, zoning, scenario.loads

    def holds(self, condition: Condition) -> BoolArray:
        """Where all parts of the condition are true."""
        here = np.ones(len(self.zoning.members), dtype=bool)
        if condition.zone is not None:
            here &= self.zoning.inside(condition.zone)
        if condition.outside is not None:
            here &= ~self.zoning.inside(condition.outside)
        now = [condition.applies(self._scenario.situation, load) for load in self._loads]
        return np.outer(now, here)

    @cached_property
    def contexts(self) -> IntArray:
        """The highest-ranked context whose `when` holds, or else the one that has no `when`."""
        rules = self._scenario.contexts
        default = next((index for index, rule in enumerate(rules) if not rule.when), len(rules) - 1)
        context = np.full((len(self._loads), len(self.zoning.members)), default, dtype=np.int32)
        for index in reversed(range(len(rules))):
            for condition in rules[index].when:
                context[self.holds(condition)] = index
        return context

    @cached_property
    def prices(self) -> FloatArray:
        """(contexts, objectives): the cost of a metre, where the objective's condition holds."""
        return np.array(
            [
                [rule.costs.get(each.name, each.cost) for each in self._scenario.objectives]
                for rule in self._scenario.contexts
            ],
            dtype=np.float64,
        )

    @cached_property
    def rates(self) -> FloatArray:
        """(stages, regions, objectives): the cost of a metre under each region's own context."""
        charged = np.stack([self.holds(each.where) for each in self._scenario.objectives], axis=-1)
        rates: FloatArray = self.prices[self.contexts] * charged
        return rates

    @cached_property
    def task_objective(self) -> int:
        """The first that has no condition, or else the first."""
        return int(np.argmax([each.where == Condition() for each in self._scenario.objectives]))

    def hurried(self, floor: BoolArray) -> BoolArray:
        """Where a context rules that holds in all regions of the `floor`, with the task first."""
        task = self._scenario.objectives[self.task_objective].name
        hurried = np.zeros(self.contexts.shape, dtype=bool)
        for index, rule in enumerate(self._scenario.contexts):
            if rule.when and rule.order[0] == task:
                holds = np.any([self.holds(each) for each in rule.when], axis=0)
                hurried |= holds[:, floor].all(axis=1, keepdims=True) & (self.contexts == index)
        return hurried

    def ranked_harms(self, floor: BoolArray) -> list[int]:
        """The objectives other than the task's, in the order in which a detour lessens them."""
        names = [each.name for each in self._scenario.objectives]
        orders = [self._scenario.contexts[i].order for i in np.unique(self.contexts[:, floor])]
        ranked = dict.fromkeys([*(order[0] for order in orders), *orders[0]])
        return [index for index in map(names.index, ranked) if index != self.task_objective]
