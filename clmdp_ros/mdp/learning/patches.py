"""Neighbourhoods whose demonstrations overrule their feature class, found by a spatial scan."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.mdp.learning.evidence import Evidence, Fit
from clmdp_ros.mdp.model import CLMDP

_PENALTY = 8.0
"""The log-likelihood that a patch must gain, since chance alone would favour some of so many."""

_HINT = 0.2  # The gain from which a step's state is tried as a centre.
_MOST_CENTRES = 100
_MOST_FAILURES = 6


@dataclass(frozen=True, eq=False)
class Patch:
    """Neighbouring states that take another context than their class.

    remoteness: for each of `states`, the steps to the nearest one that speaks for the patch.
    """

    states: IntArray
    remoteness: FloatArray
    context: int


class Neighbourhoods:
    """Distances in steps between the sites of one feature class."""

    def __init__(self, model: CLMDP, class_of: IntArray, site_of: IntArray) -> None:
        states, actions = np.nonzero(model.allowed)
        aims = model.successors[states, actions, 0]
        alike = class_of[states] == class_of[aims]
        links = site_of[states[alike]], site_of[aims[alike]]
        graph = csr_matrix((np.ones(alike.sum()), links), shape=(site_of.max() + 1,) * 2)
        self._graph, self._site_of = graph + graph.T, site_of

    def distances(self, sources: IntArray) -> FloatArray:
        """(S,), to the nearest source; infinite beyond the sources' parts of their class."""
        by_site = dijkstra(
            self._graph, indices=self._site_of[sources], unweighted=True, min_only=True
        )
        return np.asarray(by_site[self._site_of])


def find_patches(
    evidence: Evidence, neighbourhoods: Neighbourhoods, context_of: IntArray, fit: Fit
) -> tuple[list[Patch], float]:
    """Patches to lay over `context_of` in turn, and their log-likelihood less their penalties.

    Each is proposed by estimate, then solved for.
    """
    patches: list[Patch] = []
    refuted = np.zeros((len(evidence.states), 1), dtype=bool)
    failures = 0
    while failures < _MOST_FAILURES:
        gains = evidence.gains(context_of, fit)
        patch = _propose(np.where(refuted, gains.clip(max=0), gains), evidence, neighbourhoods)
        if patch is None:
            break
        patched = context_of.copy()
        patched[patch.states] = patch.context
        trial = evidence.fit(patched)
        if trial.log_likelihood > fit.log_likelihood + _PENALTY:
            context_of, fit = patched, trial
            patches.append(patch)
        else:
            failures += 1
            proposed = np.arange(gains.shape[1]) == patch.context
            refuted = refuted | np.outer(np.isin(evidence.states, patch.states), proposed)
    return patches, fit.log_likelihood - _PENALTY * len(patches)


def _propose(gains: FloatArray, evidence: Evidence, neighbourhoods: Neighbourhoods) -> Patch | None:
    """The most promising ball, cut back to the surroundings of the steps that speak for it."""
    ball = _best_ball(gains, evidence.states, neighbourhoods)
    if ball is None:
        return None
    inside, radius, context = ball
    favouring = evidence.states[inside[evidence.states] & (gains[:, context] > _HINT)]
    remoteness = neighbourhoods.distances(favouring)
    states = np.flatnonzero(inside & (remoteness <= radius / 3))
    return Patch(states, remoteness[states], context)


def _best_ball(
    gains: FloatArray, states: IntArray, neighbourhoods: Neighbourhoods
) -> tuple[BoolArray, int, int] | None:
    """The states, radius and context with the most to gain. Of equals, the smallest."""
    centres = np.unique(states[gains.max(axis=1) > _HINT])
    best, most = None, _PENALTY
    for centre in centres[:: len(centres) // _MOST_CENTRES + 1]:
        distances = neighbourhoods.distances(np.array([centre]))
        connected = np.isfinite(distances[states])
        ring_of = distances[states[connected]].astype(int)
        rings = np.zeros((ring_of.max() + 1, gains.shape[1]))
        np.add.at(rings, ring_of, gains[connected])
        balls = rings.cumsum(axis=0) - np.log1p(np.arange(len(rings)))[:, None]
        balls[:, gains[states == centre].max(axis=0) <= _HINT] = -np.inf
        if balls.max() > most:
            radius, context = np.unravel_index(balls.argmax(), balls.shape)
            best, most = (distances <= radius, int(radius), int(context)), balls.max()
    return best
