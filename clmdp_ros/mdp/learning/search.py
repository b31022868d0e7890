"""A best-first search for the mappings of feature classes that explain the demonstrations."""

from dataclasses import dataclass

import numpy as np

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.mdp.learning.evidence import Evidence, Fit
from clmdp_ros.mdp.learning.rules import Rule, RuleBook

NEGLIGIBLE = 12.0
"""A mapping that seems this far below the best one, in log posterior, is not worth a solve."""

PROMISING = 2.0
"""A mapping that is no further than this below the best one has its neighbours looked at."""

LONG_SHOTS = 30
"""How many mappings are solved against the estimates, if those lead to no exact fit.

An estimate misses what a context changes outside its own states, such as the way round a zone.
"""

ORDINARY = 0.75
"""The share of states in which those mappings keep the context that the prior expects."""


@dataclass(eq=False)
class Candidate:
    """A context for each class, and the likeliest rule found that gives it."""

    mapping: IntArray
    rule: Rule
    log_prior: float
    fit: Fit | None = None


def _posterior(solved: tuple[Candidate, Fit]) -> float:
    return solved[0].log_prior + solved[1].log_likelihood


class Search:
    """Holds the mappings met so far. Those not yet solved get an estimated likelihood."""

    def __init__(
        self, book: RuleBook, evidence: Evidence, class_of: IntArray, context_count: int
    ) -> None:
        self._book, self._evidence, self._class_of = book, evidence, class_of
        self._context_count = context_count
        self._candidates: dict[bytes, Candidate] = {}
        self._expanded: set[Rule] = set()
        self._long_shots = 0
        self._likeliest = book.likeliest()
        seeds = [self._likeliest, *map(Rule, range(context_count))]
        for rule in seeds:
            self._add(rule)
        self._solved = [(each, self._fit(each)) for each in self._candidates.values()]
        # The truth is often one change from what the prior expects, however badly that fits.
        self._expand(self._likeliest)
        self._expand_promising()

    def best(self) -> tuple[Candidate, Fit]:
        return max(self._solved, key=_posterior)

    def expected(self) -> tuple[Candidate, Fit]:
        """The mapping that the prior alone would choose."""
        return self._solved[0]

    def advance(self) -> bool:
        """Solve the most promising mapping. False if none is left that could matter."""
        best, fit = self.best()
        _, log_priors, log_likelihoods = self._table(best, fit)
        unsolved = [candidate.fit is None for candidate in self._candidates.values()]
        scores = np.where(unsolved, log_priors + log_likelihoods, -np.inf)
        if scores.max() < best.log_prior + fit.log_likelihood - NEGLIGIBLE:
            if fit.is_exact or self._long_shots >= LONG_SHOTS or not any(unsolved):
                return False
            scores = self._long_shot_scores()
        chosen = list(self._candidates.values())[scores.argmax()]
        self._solved.append((chosen, self._fit(chosen)))
        self._expand_promising()
        return True

    def _long_shot_scores(self) -> FloatArray:
        """A second climb, among the mappings that mostly agree with the prior's."""
        self._long_shots += 1
        foothold, fit = max(
            (pair for pair in self._solved if self._is_ordinary(pair[0].mapping)), key=_posterior
        )
        self._expand(foothold.rule)
        mappings, log_priors, log_likelihoods = self._table(foothold, fit)
        scores = log_priors + log_likelihoods
        scores -= np.ptp(scores) * ~self._is_ordinary(mappings)
        return np.where([each.fit is None for each in self._candidates.values()], scores, -np.inf)

    def _is_ordinary(self, mappings: IntArray) -> BoolArray:
        agreeing = (mappings == self._book.mapping(self._likeliest)) @ np.bincount(self._class_of)
        return np.asarray(agreeing >= ORDINARY * len(self._class_of))

    def support(self) -> FloatArray:
        """(classes, contexts): the best log-likelihood of a mapping that pairs the two."""
        mappings, _, log_likelihoods = self._table(*self.best())
        support = np.full((mappings.shape[1], self._context_count), -np.inf)
        np.maximum.at(support, (np.arange(len(support)), mappings), log_likelihoods[:, None])
        return support

    def _table(self, best: Candidate, fit: Fit) -> tuple[IntArray, FloatArray, FloatArray]:
        """All mappings met (M, classes), with their log priors and log-likelihoods (M,).

        Those of the unsolved ones are estimated from `best`.
        """
        step_gains = self._evidence.gains(best.mapping[self._class_of], fit)
        gains = np.zeros((len(best.mapping), self._context_count))
        np.add.at(gains, self._class_of[self._evidence.states], step_gains)
        candidates = self._candidates.values()
        mappings = np.array([candidate.mapping for candidate in candidates])
        log_likelihoods = fit.log_likelihood + gains[np.arange(len(gains)), mappings].sum(axis=1)
        for index, candidate in enumerate(candidates):
            if candidate.fit:
                log_likelihoods[index] = candidate.fit.log_likelihood
        return mappings, np.array([each.log_prior for each in candidates]), log_likelihoods

    def _fit(self, candidate: Candidate) -> Fit:
        candidate.fit = self._evidence.fit(candidate.mapping[self._class_of])
        return candidate.fit

    def _add(self, rule: Rule) -> None:
        new = Candidate(self._book.mapping(rule), rule, self._book.log_prior(rule))
        known = self._candidates.setdefault(new.mapping.tobytes(), new)
        if new.log_prior > known.log_prior:
            known.rule, known.log_prior = rule, new.log_prior

    def _expand_promising(self) -> None:
        best, best_fit = self.best()
        bar = best.log_prior + best_fit.log_likelihood - PROMISING
        for candidate, fit in self._solved:
            if candidate.log_prior + fit.log_likelihood >= bar:
                self._expand(candidate.rule)

    def _expand(self, rule: Rule) -> None:
        if rule not in self._expanded:
            self._expanded.add(rule)
            for neighbour in self._book.neighbours(self._book.pruned(rule)):
                self._add(neighbour)
