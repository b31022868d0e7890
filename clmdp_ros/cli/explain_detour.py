"""For `clmdp explain`: why a plan with a `detour` passed over a move."""

import numpy as np

from clmdp_ros.arrays import FloatArray
from clmdp_ros.floor.harms import Harms
from clmdp_ros.floor.planning import Plan
from clmdp_ros.mdp.evaluation import expected_costs


class DetourReasons:
    """Compares each move, followed by the plan, with the plan's own move."""

    def __init__(self, plan: Plan) -> None:
        self._plan, model = plan, plan.model
        self._harms = Harms(model.layout, model.rules)
        self._ranked = [*self._harms.ranked, model.clmdp.task_objective]
        self._to_go = expected_costs(model.clmdp, plan.solution.actions)[self._ranked]
        self._costs = np.array([model.clmdp.own_costs(each) for each in self._ranked])

    def order(self, state: int) -> list[str]:
        """The objectives as the detour ranks them here, or only the task's in a hurry."""
        model = self._plan.model
        minded = self._harms.minded[
            model.stage_of[state], model.layout.region_of[model.cell_of[state]]
        ]
        return [model.clmdp.objectives[each] for each in self._ranked[0 if minded else -1 :]]

    def verdict(self, state: int, action: int) -> tuple[str | None, float | None, str]:
        """The objective that speaks against a move, by how much, and that in words."""
        names = self.order(state)
        chosen = self._plan.solution.actions[state]
        *harms, own = (self._value(state, action) - self._value(state, chosen))[-len(names) :]
        for name, more, tie in zip(names, harms, self._harms.ties, strict=False):
            if more >= tie:
                return name, more, f"ruled out by {name}: {more:.3g} more on the way to the goal"
            if more <= -tie:
                cause = f"the detour does not reach so far ({own:.3g} more {names[-1]})"
                cause = cause if own > 0 else "the plan keeps to its route"
                return names[-1], max(own, 0), f"{-more:.3g} less {name}, but {cause}"
        if own > 1e-3:
            return (
                names[-1],
                own,
                f"ruled out by {names[-1]}: {own:.3g} more on the way to the goal",
            )
        return None, None, "no better: the plan keeps to its route, and its distance from walls"

    def _value(self, state: int, action: int) -> FloatArray:
        clmdp = self._plan.model.clmdp
        after = self._to_go[:, clmdp.successors[state, action]] @ clmdp.probabilities[state, action]
        return np.asarray(self._costs[:, state, action] + after)
