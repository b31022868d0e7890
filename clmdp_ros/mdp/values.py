"""Value iteration for one objective."""

import numpy as np
from scipy.sparse import csc_matrix, identity
from scipy.sparse.linalg import splu

from clmdp_ros.arrays import BoolArray, FloatArray
from clmdp_ros.mdp._kernel import Sweeper
from clmdp_ros.mdp.model import CLMDP

DISCOUNT = 0.99

_PATIENCE = 4000  # Sweeps. The discount shrinks any error by 1e-17 in as many.
_ENDLESS_STEPS = 1e10


def policy_values(model: CLMDP, cost: FloatArray, chosen: BoolArray) -> FloatArray:
    """The expected cost of a policy that surely arrives. States with no chosen action get 0."""
    zero, tolerance = np.zeros(model.state_count), 1e-15 * float(cost.max())
    values, settled = sweeper(model, cost, chosen).run(zero, tolerance, 1e-9, _PATIENCE)
    return values if settled else _solved_directly(model, cost, chosen)


def discounted_values(
    model: CLMDP,
    cost: FloatArray,
    allowed: BoolArray,
    goal_reward: float = 0.0,
    initial: FloatArray | None = None,
) -> FloatArray:
    """The least discounted cost-to-go, as the paper defines it: its rewards, negated.

    A state with no allowed action keeps its `initial` value, or pays the dearest cost for ever.
    """
    cost, allowed = np.ascontiguousarray(cost, dtype=np.float64), allowed & model.allowed
    others = cost.max() / (1 - DISCOUNT) if initial is None else initial
    # The step that enters a goal earns the reward in full, so its discount is undone here.
    values = np.where(model.goal, -goal_reward / DISCOUNT, others)
    tolerance = 1e-10 * max(cost.max(), goal_reward)
    return sweeper(model, cost, allowed, DISCOUNT).run(values, tolerance, 1e-14, _PATIENCE)[0]


def action_values(
    model: CLMDP, cost: FloatArray, allowed: BoolArray, values: FloatArray, discount: float = 1.0
) -> FloatArray:
    """(S, A): the cost-to-go of each allowed action, and infinity for the others."""
    return model.graph.regrets(cost, allowed, values, discount)[1] + values[:, None]


def sweeper(model: CLMDP, cost: FloatArray, allowed: BoolArray, discount: float = 1.0) -> Sweeper:
    """Compiled value iteration, in an order of the states that lets values settle quickly."""
    # Where routes are all but fixed, values spread a step at a time, whatever the steps cost.
    fixed = np.count_nonzero(allowed) < 2 * model.state_count
    schedule = model.graph.schedule(None if fixed else cost, allowed)
    return Sweeper(model.graph, schedule, cost, allowed, discount)


def _solved_directly(model: CLMDP, cost: FloatArray, chosen: BoolArray) -> FloatArray:
    """For policies that wait on unlikely slips. Waits beyond what floats resolve cost infinity."""
    size = model.state_count
    states = chosen.nonzero()[0]
    rows = np.repeat(states, model.successors.shape[2])
    entries = (model.probabilities[chosen].ravel(), (rows, model.successors[chosen].ravel()))
    # The sliver on the diagonal keeps the system regular where an escape is lost in rounding.
    system = (1 + 1e-15) * identity(size, format="csc") - csc_matrix(entries, shape=(size, size))
    paid = np.zeros((size, 2))
    paid[states] = np.column_stack([cost[chosen], np.ones(len(states))])
    values, steps = splu(system).solve(paid).T
    return np.where(np.abs(steps) < _ENDLESS_STEPS, values, np.inf)
