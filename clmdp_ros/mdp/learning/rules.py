"""Rules that map feature classes to contexts, and how likely each is before any demonstration.

A class holds the states that have the same features. A rule is a default context and some clauses,
each of which gives a context to the classes that meet one condition.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from clmdp_ros.arrays import BoolArray, IntArray
from clmdp_ros.mdp.model import CLMDP, Context

# The prior odds of a clause. Those of the last three kinds are shared among all of their kind.
WHERE_IT_COSTS = 9.0
WHERE_IT_IS_FREE = 0.5
ONE_FEATURE = 0.2
TWO_FEATURES = 0.1
EXCEPTION = 0.2

TASK_FIRST = 100.0
"""The odds of putting the task first in all states against none: the other contexts are special."""

UNUSED_CONTEXT = 0.1
"""The odds that a context was declared and yet holds nowhere."""

_STILL_HOLDING = 1 / 3


@dataclass(frozen=True)
class Rule:
    """`clauses` are indices into a rule book."""

    default: int
    clauses: frozenset[int] = frozenset()


@dataclass(frozen=True, eq=False)
class Clause:
    context: int
    classes: BoolArray
    log_odds: float


class RuleBook:
    """Every clause that a rule may hold. Where two apply, the earlier one wins."""

    def __init__(self, model: CLMDP, class_features: BoolArray, class_of: IntArray) -> None:
        self._class_count = len(class_features)
        contexts = range(len(model.contexts))
        exception_odds = np.log(EXCEPTION / (self._class_count * len(contexts)))
        self._clauses = [
            Clause(context, single, exception_odds)
            for context in contexts
            for single in np.eye(self._class_count, dtype=bool)
        ]
        conditions = _conditions(class_features)
        for rank, context in enumerate(model.contexts):
            self._clauses += _distinct_clauses(
                rank, _natural(model, context, class_of) + conditions
            )
        self._class_shares = np.bincount(class_of) / len(class_of)
        self._task_first = np.array(
            [each.order[0] == model.task_objective for each in model.contexts]
        )

    def likeliest(self) -> Rule:
        """The rule that the prior alone would choose."""
        rule = Rule(int(self._task_first.argmax()))
        while True:
            better = max(self.neighbours(rule), key=self.log_prior)
            if self.log_prior(better) <= self.log_prior(rule):
                return rule
            rule = better

    def log_prior(self, rule: Rule) -> float:
        """Up to a constant."""
        mapping = self.mapping(rule)
        clauses = sum(
            self._log_odds(self._clauses[index], mapping) for index in sorted(rule.clauses)
        )
        ordinary = self._class_shares @ self._task_first[mapping]
        unused = len(self._task_first) - len(set(mapping.tolist()))
        return float(clauses + ordinary * np.log(TASK_FIRST) + unused * np.log(UNUSED_CONTEXT))

    def _log_odds(self, clause: Clause, mapping: IntArray) -> float:
        """A likely clause earns nothing once others overrule it in nearly all of its states."""
        shares = self._class_shares * clause.classes
        overruled = shares @ (mapping == clause.context) < _STILL_HOLDING * shares.sum()
        return min(clause.log_odds, 0.0) if overruled else clause.log_odds

    def mapping(self, rule: Rule) -> IntArray:
        """Each class's context."""
        contexts = np.full(self._class_count, rule.default)
        for index in sorted(rule.clauses, reverse=True):
            contexts[self._clauses[index].classes] = self._clauses[index].context
        return contexts

    def pruned(self, rule: Rule) -> Rule:
        """Without the clauses that change neither its mapping nor, for the better, its odds."""
        for index in sorted(rule.clauses):
            shorter = Rule(rule.default, rule.clauses - {index})
            same = np.array_equal(self.mapping(shorter), self.mapping(rule))
            if same and self.log_prior(shorter) >= self.log_prior(rule):
                return self.pruned(shorter)
        return rule

    def neighbours(self, rule: Rule) -> Iterator[Rule]:
        """The rules with another default, or with one clause added, dropped or replaced."""
        for default in range(len(self._task_first)):
            yield Rule(default, rule.clauses)
        for index, clause in enumerate(self._clauses):
            yield Rule(rule.default, rule.clauses ^ {index})
            for held in rule.clauses:
                if self._clauses[held].context == clause.context:
                    yield Rule(rule.default, rule.clauses - {held} | {index})


def _conditions(class_features: BoolArray) -> list[tuple[BoolArray, float]]:
    """The classes that have or lack a feature, or have one and have or lack another; with odds."""
    features = list(class_features.T)
    singles = features + [~feature for feature in features]
    pairs = [
        both
        for first, second in combinations(features, 2)
        for both in (first & second, first & ~second, ~first & second)
    ]
    return [(classes, ONE_FEATURE / len(singles)) for classes in singles] + [
        (classes, TWO_FEATURES / len(pairs)) for classes in pairs
    ]


def _natural(model: CLMDP, context: Context, class_of: IntArray) -> list[tuple[BoolArray, float]]:
    """The classes in which the context's first objective has a cost, and the rest; with odds."""
    first = context.order[0]
    if first == model.task_objective:
        return []
    states, actions = np.nonzero(model.allowed)
    paying = context.costs[first][states, actions] > 0
    # Some models charge a step by where it starts and others by where it aims.
    ends = class_of[states], class_of[model.successors[states, actions, 0]]
    fits = []
    for end in ends:
        costly = np.bincount(end, paying - 0.5, class_of.max() + 1) > 0
        fits.append((np.mean(costly[end] == paying), costly))
    _, costly = max(fits, key=lambda fit: fit[0])
    return [(costly, WHERE_IT_COSTS), (~costly, WHERE_IT_IS_FREE)]


def _distinct_clauses(context: int, conditions: list[tuple[BoolArray, float]]) -> list[Clause]:
    """One clause for each way to split the classes, with the odds of all that split them so."""
    odds: dict[bytes, float] = {}
    for classes, share in conditions:
        if classes.any() and not classes.all():
            odds[classes.tobytes()] = odds.get(classes.tobytes(), 0.0) + share
    return [Clause(context, np.frombuffer(key, bool), np.log(odds[key])) for key in odds]
