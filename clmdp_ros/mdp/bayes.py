"""The paper's Algorithm 3, which infers each state's context from that state's evidence alone.

It is handed no model, so it can see neither the true contexts nor an undemonstrated reward.
"""

from collections.abc import Sequence

import numpy as np

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.mdp.demonstration import Demonstrations
from clmdp_ros.mdp.model import Context


def most_probable_contexts(
    contexts: Sequence[Context], policies: IntArray, demonstrations: Demonstrations
) -> IntArray:
    """(S,): the context with the highest posterior. Ties go to the highest-ranked one."""
    best: IntArray = posterior(contexts, policies, demonstrations).argmax(axis=0)
    return best


def posterior(
    contexts: Sequence[Context], policies: IntArray, demonstrations: Demonstrations
) -> FloatArray:
    """(contexts, S): the paper's Equation 2.

    policies: (contexts, S), the action of each context, were it to hold everywhere.

    It is uniform in a state that was not demonstrated, as no reward was seen there, and in one
    where no context explains what was seen.
    """
    states, actions = demonstrations.states, demonstrations.actions
    possible = policies[:, states] == actions
    prior = possible / np.maximum(possible.sum(axis=0), 1)
    weights = np.zeros(policies.shape)
    for rank, context in enumerate(contexts):
        # The sum over actions has one term at most, because the context has one action a state.
        np.maximum.at(weights[rank], states, _pays_as_seen(context, demonstrations) * prior[rank])
    weights[:, ~weights.any(axis=0)] = 1.0
    return weights / weights.sum(axis=0)


def _pays_as_seen(context: Context, demonstrations: Demonstrations) -> BoolArray:
    """(N,): the reward likelihood, which is 0 or 1."""
    seen = demonstrations.costs
    if seen is None:
        return np.ones(len(demonstrations), dtype=bool)
    steps = demonstrations.states, demonstrations.actions
    expected = np.column_stack([cost[steps] for cost in context.costs])
    # A negative cost is the goal's reward, which is the same in every context.
    telling = seen >= 0
    return np.asarray((np.isclose(seen, expected) | ~telling).all(axis=1))
