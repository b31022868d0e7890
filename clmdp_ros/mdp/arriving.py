"""A best policy for one objective that arrives both with slip and without."""

from dataclasses import dataclass

import numpy as np

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.mdp._kernel import action_counts, charge_steps
from clmdp_ros.mdp.conflicts import stuck_without_slip
from clmdp_ros.mdp.model import CLMDP
from clmdp_ros.mdp.values import sweeper

STEP_SHARE = 1e-4
"""The least cost of a step and the width of a tie, as a share of the objective's dearest step."""

_TOLERANCE = 1e-3  # Of the step cost, so that what is left of the error cannot hide a loop.
_PATIENCE = 100  # Sweeps between looks at values that are slow to settle.


@dataclass(frozen=True, eq=False)
class Arrival:
    """A policy that arrives, and how it was found.

    values, regret: cost-to-go by state, and what each action adds to it, step cost included.
    step: the least that a step was charged.
    cheapest: the least true cost among the actions that had a rival.
    gambles: (S, A), actions that looked best only because slip would have ended a loop.
    """

    actions: IntArray
    values: FloatArray
    regret: FloatArray
    step: float
    cheapest: float
    gambles: BoolArray


def best_arriving(
    model: CLMDP, cost: FloatArray, safe: BoolArray, may_loiter: bool = True, regrets: bool = True
) -> Arrival:
    """Minimise the expected cost to a goal, over a result of `safe_actions` or a part of one.

    Two kinds of loop would otherwise win. Loitering where nothing is charged is ended by a small
    cost on each step. Circling until a lucky slip is ended by making the states concerned wary:
    they value no outcome above the intended one, so their values fall along intended moves.

    may_loiter: False if no policy over `safe` can avoid the goal for ever. It only saves time.
    regrets: False if the result's will not be read. It only saves memory.
    """
    dearest = float(cost.max()) or 1.0
    step = STEP_SHARE * dearest
    counts = action_counts(safe)
    cost, cheapest = charge_steps(cost, safe, counts, step)
    # From above, a cheap loop never looks better than arriving. From a low guess it would for ages.
    ceiling = np.where(counts > 0, 10 * model.state_count * dearest, 0.0)
    may_guess = not may_loiter or cheapest > 100 * step

    sweep = sweeper(model, cost, safe).run
    values, wary, gambles = ceiling, np.zeros_like(model.goal), np.zeros_like(safe)
    while True:
        guess = may_guess and values is ceiling
        values, settled = sweep(values, _TOLERANCE * step, 1e-14, _PATIENCE, guess, wary)
        actions, regret = model.graph.regrets(cost, safe, values, 1.0, wary, regrets)
        stuck = stuck_without_slip(model, actions) & (counts > 0)
        if (stuck & ~wary).any():
            gambles |= model.only(actions) & model.per_action(stuck & ~wary)
            values, wary = ceiling, wary | stuck
        elif settled and stuck.any():
            raise ArithmeticError("the expected costs are too large for floats to tell steps apart")
        elif settled:
            return Arrival(actions, values, regret, step, cheapest, gambles)
