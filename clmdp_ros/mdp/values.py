"""Value iteration for one objective."""

import numpy as np

from clmdp_ros.arrays import BoolArray, FloatArray
from clmdp_ros.mdp.model import CLMDP

DISCOUNT = 0.99
_RELATIVE_TOLERANCE = 1e-10


def arriving_values(
    model: CLMDP, cost: FloatArray, allowed: BoolArray, tolerance: float
) -> FloatArray:
    """The least expected cost to a goal, over the policies that get there.

    Each state must be able to arrive by allowed actions, or have none; those that have none get 0,
    and no allowed action may lead to them. `tolerance` is the residual left in each state.
    """
    # From above, a cheap loop never looks better than arriving; from below it would for ages.
    ceiling = 10.0 * model.state_count * cost.max()
    values = np.where(has_any(allowed), ceiling, 0.0)
    model.graph.relax(cost, allowed, values, 1.0, tolerance, 1e-14)
    return values


def policy_values(model: CLMDP, cost: FloatArray, chosen: BoolArray) -> FloatArray:
    """The expected cost of a policy that surely arrives. States with no chosen action get 0."""
    values = np.zeros(model.state_count)
    model.graph.relax(cost, chosen, values, 1.0, 1e-16 * cost.max(), _RELATIVE_TOLERANCE)
    return values


def discounted_values(
    model: CLMDP, cost: FloatArray, allowed: BoolArray, goal_reward: float = 0.0
) -> FloatArray:
    """The least discounted cost-to-go, as the paper defines it: its rewards, negated.

    A state with no action pays the dearest cost for ever.
    """
    # The step that enters a goal earns the reward in full, so its discount is undone here.
    values = np.where(model.goal, -goal_reward / DISCOUNT, cost.max() / (1 - DISCOUNT))
    tolerance = _RELATIVE_TOLERANCE * max(cost.max(), goal_reward)
    model.graph.relax(cost, allowed, values, DISCOUNT, tolerance, 0.0)
    return values


def action_values(
    model: CLMDP, cost: FloatArray, allowed: BoolArray, values: FloatArray, discount: float = 1.0
) -> FloatArray:
    """(S, A): the cost-to-go of each allowed action, and infinity for the others."""
    return model.graph.action_values(cost, allowed, values, discount)


def has_any(actions: BoolArray) -> BoolArray:
    """(S,): the states with at least one action marked."""
    return count_marked(actions) > 0


def count_marked(actions: BoolArray) -> FloatArray:
    return sum(column.astype(np.int32) for column in actions.T)
