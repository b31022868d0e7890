"""The outcome of a lexicographic solve: the action chosen in each state, and why no other was."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.mdp.model import NO_ACTION

CHOSEN = -1
TIED = -2
FORBIDDEN = -3
LOOPS = -4


@dataclass(frozen=True, eq=False)
class Ranking:
    """A policy with its reasons.

    actions: (S,), NO_ACTION in goals and wherever nothing is allowed.
    ruled_out_by: (S, A), the objective that eliminated each action, or one of: CHOSEN; TIED with
        the chosen action in every objective; FORBIDDEN from the outset; LOOPS, if it looked best
        only because slip would have ended a loop in which a robot without slip circles for ever.
    regret: (S, A), by how much an eliminated action was worse than the best in that objective.
    """

    actions: IntArray
    ruled_out_by: IntArray
    regret: FloatArray

    @classmethod
    def undecided(cls, allowed: BoolArray) -> Ranking:
        """The state before the first objective: all allowed actions are still tied."""
        return cls(
            np.full(len(allowed), NO_ACTION, dtype=np.int32),
            allowed * np.int16(TIED - FORBIDDEN) + np.int16(FORBIDDEN),
            np.zeros(allowed.shape, dtype=np.float32),
        )

    def replaced(self, states: BoolArray, other: Ranking) -> Ranking:
        """This ranking, with the other one's in the marked states."""
        rows = np.flatnonzero(states)
        parts = self.actions.copy(), self.ruled_out_by.copy(), self.regret.copy()
        for ours, theirs in zip(
            parts, (other.actions, other.ruled_out_by, other.regret), strict=True
        ):
            ours[rows] = theirs[rows]
        return Ranking(*parts)
