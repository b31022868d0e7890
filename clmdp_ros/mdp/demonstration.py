"""What a demonstrator was seen to do, as arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from clmdp_ros.arrays import FloatArray, IntArray
from clmdp_ros.errors import InputError
from clmdp_ros.mdp.evaluation import Run


@dataclass(frozen=True, eq=False)
class Demonstrations:
    """N demonstrated steps, of any number of episodes, in any order.

    states: (N,), where each step was taken.
    actions: (N,), the action taken there or, with `outcomes_only`, the one that aims at where the
        demonstrator went.
    costs: (N, objectives), what each step cost, with NaN where that was not recorded; or None.
        A cost is a reward negated, so a step that earned the goal's reward has a negative one.
    outcomes_only: only the states were seen, so a step may be another action that slipped.
    """

    states: IntArray
    actions: IntArray
    costs: FloatArray | None = None
    outcomes_only: bool = False

    def __post_init__(self) -> None:
        for name in ("states", "actions"):
            object.__setattr__(self, name, np.asarray(getattr(self, name), dtype=np.int32))
        if self.states.ndim != 1 or self.actions.shape != self.states.shape:
            raise InputError("Demonstrations: states and actions need one entry for each step")
        if self.costs is not None:
            object.__setattr__(self, "costs", np.asarray(self.costs, dtype=np.float64))
            if self.costs.ndim != 2 or len(self.costs) != len(self.states):
                raise InputError("Demonstrations: costs needs the shape (steps, objectives)")

    def __len__(self) -> int:
        return len(self.states)

    @classmethod
    def of_runs(cls, runs: Sequence[Run]) -> Demonstrations:
        """The steps of one or more sampled runs, with their costs."""
        return cls(
            np.concatenate([run.states[:-1] for run in runs]),
            np.concatenate([run.actions for run in runs]),
            np.concatenate([run.costs for run in runs]),
        )
