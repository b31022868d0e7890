"""Who can reach the goal, and who cannot: all by graph search, so with no tolerance."""

import numpy as np

from clmdp_ros.arrays import BoolArray, IntArray
from clmdp_ros.mdp.model import CLMDP


def conflicts(model: CLMDP, actions: IntArray) -> BoolArray:
    """The paper's Algorithm 1: the states from which the policy has no chance of reaching a goal.

    These are the states whose reachability value stays 0. A search finds them without the
    underflow and early stop that backups suffer on long routes.
    """
    stuck = stuck_without_slip(model, actions)
    return ~model.graph.reaching(model.only(actions), ~stuck, slip=True) if stuck.any() else stuck


def stuck_without_slip(model: CLMDP, actions: IntArray) -> BoolArray:
    """The states from which a robot that goes exactly where it is sent never reaches a goal."""
    return model.graph.never_arriving(np.ascontiguousarray(actions, dtype=np.int32), model.allowed)


def may_fail(model: CLMDP, actions: IntArray) -> BoolArray:
    """The states from which the policy reaches a goal with a probability below 1."""
    return model.graph.reaching(model.only(actions), conflicts(model, actions), slip=True)


def safe_actions(model: CLMDP, allowed: BoolArray) -> BoolArray:
    """The allowed actions that can be part of a policy that arrives both with and without slip.

    States from which no such policy exists are left with none.
    """
    safe = allowed & model.graph.goes_elsewhere
    lost = np.zeros(model.state_count, dtype=bool)
    while True:
        newly_lost = ~model.graph.reaching(safe, model.goal, slip=False) & ~lost
        if not newly_lost.any():
            return safe
        lost |= newly_lost
        safe &= ~(lost[model.successors] & (model.probabilities > 0)).any(axis=2)
