"""Value iteration for one objective."""

import numpy as np
from scipy.sparse import csc_matrix, identity
from scipy.sparse.linalg import splu

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.mdp._kernel import Sweeper
from clmdp_ros.mdp.model import CLMDP

DISCOUNT = 0.99

Schedule = tuple[IntArray, ...]

_SWEEPS_BEFORE_SOLVING_DIRECTLY = 2000
_ENDLESS_STEPS = 1e10


def arriving_values(
    model: CLMDP,
    cost: FloatArray,
    allowed: BoolArray,
    schedule: Schedule | None = None,
    cheap_loops: bool = True,
) -> FloatArray:
    """The least expected cost to a goal. Every loop of allowed actions must cost something.

    States with no allowed action get 0, and all others must be able to arrive without them.
    Saying that no loop is cheap beside the dearest step halves the time and changes no result.
    """
    dearest = cost.max()
    # From above, a cheap loop never looks better than arriving. From below it would for ages.
    ceiling = np.where(action_counts(allowed) > 0, 10.0 * model.state_count * dearest, 0.0)
    sweeper = _sweeper(model, cost, allowed, schedule)
    return sweeper.run(ceiling, 1e-7 * dearest, 1e-14, guess_ahead=not cheap_loops)


def policy_values(
    model: CLMDP, cost: FloatArray, chosen: BoolArray, schedule: Schedule | None = None
) -> FloatArray:
    """The expected cost of a policy that surely arrives. States with no chosen action get 0."""
    limit = _SWEEPS_BEFORE_SOLVING_DIRECTLY * model.state_count
    try:
        return _sweeper(model, cost, chosen, schedule).run(
            np.zeros(model.state_count), 1e-15 * cost.max(), 1e-9, max_backups=limit
        )
    except TimeoutError:
        return _solved_directly(model, cost, chosen)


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
    return _sweeper(model, cost, allowed, None, DISCOUNT).run(values, tolerance, 1e-14)


def action_values(
    model: CLMDP, cost: FloatArray, allowed: BoolArray, values: FloatArray, discount: float = 1.0
) -> FloatArray:
    """(S, A): the cost-to-go of each allowed action, and infinity for the others."""
    return model.graph.regrets(cost, allowed, values, discount)[1] + values[:, None]


def sweep_schedule(model: CLMDP, cost: FloatArray, allowed: BoolArray) -> Schedule:
    """An order of the states in which values settle quickly. Any order gives the same values."""
    # Where routes are all but fixed, values spread a step at a time, whatever the steps cost.
    fixed = np.count_nonzero(allowed) < 2 * model.state_count
    return model.graph.schedule(np.ones(cost.shape) if fixed else cost, allowed)


def action_counts(marked: BoolArray) -> IntArray:
    """(S,): the actions marked in each state. Many times faster than summing the short rows."""
    counts = np.zeros(len(marked), dtype=np.int32)
    for column in marked.T:
        counts += column
    return counts


def _sweeper(
    model: CLMDP,
    cost: FloatArray,
    allowed: BoolArray,
    schedule: Schedule | None,
    discount: float = 1.0,
) -> Sweeper:
    schedule = schedule or sweep_schedule(model, cost, allowed)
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
