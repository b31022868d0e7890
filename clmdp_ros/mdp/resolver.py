"""Merge the contexts' policies, and mend the conflicts that the merge makes."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from clmdp_ros.arrays import BoolArray, IntArray
from clmdp_ros.mdp.model import CLMDP, Context
from clmdp_ros.mdp.ranking import Ranking


def each_everywhere(
    model: CLMDP, solve_one: Callable[[CLMDP, Context], Ranking]
) -> Iterator[tuple[BoolArray, Ranking]]:
    """The contexts' states and policies. Those that have one order and one cost are solved once."""
    alike: dict[tuple[int, ...], list[int]] = {}
    for rank in np.unique(model.context_of).tolist():
        context = model.contexts[rank]
        alike.setdefault((*context.order, *map(id, context.costs)), []).append(rank)
    for ranks in alike.values():
        yield np.isin(model.context_of, ranks), solve_one(model, model.contexts[ranks[0]])


def merge(model: CLMDP, rankings: Iterable[tuple[BoolArray, Ranking]]) -> Ranking:
    """The global policy: each state acts as its own context would. Each comes with its states."""
    merged = Ranking.undecided(model.allowed)
    for states, ranking in rankings:
        merged = merged.replaced(states, ranking)
        del ranking  # Before the next is solved, as it is large.
    return merged


def resolve(
    model: CLMDP,
    policy: Ranking,
    solve: Callable[[int, BoolArray], Ranking],
    find_conflicts: Callable[[IntArray], BoolArray],
    worth_trying: Callable[[BoolArray], bool] = lambda allowed: True,
) -> Ranking:
    """The paper's Algorithm 2. Contexts are numbered by rank, and 0 is the highest.

    solve: one context's lexicographic policy under the allowed actions.
    worth_trying: false for fixed actions that are sure to leave a conflict. Such a round can be
        skipped, since the next one overwrites all that it would change.
    """
    in_conflict = find_conflicts(policy.actions)
    if not in_conflict.any():
        return policy
    lowest_in_conflict = model.context_of[in_conflict].max()
    for first_updated in range(lowest_in_conflict, -1, -1):
        allowed = _fix(model, model.allowed, policy, model.context_of < first_updated)
        if not worth_trying(allowed):
            continue
        for rank in range(first_updated, len(model.contexts)):
            states = model.context_of == rank
            if states.any():
                policy = policy.replaced(states, solve(rank, allowed))
                allowed = _fix(model, allowed, policy, states)
        if not find_conflicts(policy.actions).any():
            break
    return policy


def _fix(model: CLMDP, allowed: BoolArray, policy: Ranking, states: BoolArray) -> BoolArray:
    return np.where(model.per_action(states), model.only(policy.actions), allowed)
