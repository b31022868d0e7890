"""Neighbourhoods whose demonstrations overrule their feature class, found by a spatial scan."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from clmdp_ros.arrays import FloatArray, IntArray
from clmdp_ros.mdp.learning.evidence import Evidence, Fit
from clmdp_ros.mdp.model import CLMDP

PATCH_PENALTY = 8.0
"""The log-likelihood that a patch must gain, since chance alone would favour some of so many."""

_HINT = 0.2  # The gain from which a step's state is tried as a centre.
_MOST_CENTRES = 100
_MOST_FAILURES = 6


@dataclass(frozen=True, eq=False)
class Patch:
    """States near a centre that take another context than their class.

    nearness: for each of `states`, 1 at the centre, falling towards 0 at the rim.
    gain: in log-likelihood.
    """

    states: IntArray
    nearness: FloatArray
    context: int
    gain: float


class Neighbourhoods:
    """Distances in steps between the sites of one feature class."""

    def __init__(self, model: CLMDP, class_of: IntArray, site_of: IntArray) -> None:
        states, actions = np.nonzero(model.allowed)
        aims = model.successors[states, actions, 0]
        alike = class_of[states] == class_of[aims]
        links = site_of[states[alike]], site_of[aims[alike]]
        graph = csr_matrix((np.ones(alike.sum()), links), shape=(site_of.max() + 1,) * 2)
        self._graph, self._site_of = graph + graph.T, site_of

    def distances(self, centre: int) -> FloatArray:
        """(S,), infinite beyond the centre's connected part of its class."""
        by_site = dijkstra(self._graph, indices=self._site_of[centre], unweighted=True)
        return np.asarray(by_site[self._site_of])


def find_patches(
    evidence: Evidence, neighbourhoods: Neighbourhoods, context_of: IntArray, fit: Fit
) -> Iterator[Patch]:
    """Patches to lay over `context_of` in turn. Each is proposed by estimate, then solved for."""
    refuted = np.zeros((len(evidence.states), 1), dtype=bool)
    failures = 0
    while failures < _MOST_FAILURES:
        gains = evidence.gains(context_of, fit)
        patch = _best_ball(np.where(refuted, gains.clip(max=0), gains), evidence, neighbourhoods)
        if patch is None:
            return
        patched = context_of.copy()
        patched[patch.states] = patch.context
        trial = evidence.fit(patched)
        gain = trial.log_likelihood - fit.log_likelihood
        if gain > PATCH_PENALTY:
            context_of, fit = patched, trial
            yield Patch(patch.states, patch.nearness, patch.context, gain)
        else:
            failures += 1
            proposed = np.arange(gains.shape[1]) == patch.context
            refuted = refuted | np.outer(np.isin(evidence.states, patch.states), proposed)


def _best_ball(
    gains: FloatArray, evidence: Evidence, neighbourhoods: Neighbourhoods
) -> Patch | None:
    """The ball and context with the most to gain. Of equals, the smallest."""
    favouring = np.unique(evidence.states[gains.max(axis=1) > _HINT])
    best, most = None, PATCH_PENALTY
    for centre in favouring[:: len(favouring) // _MOST_CENTRES + 1]:
        distances = neighbourhoods.distances(centre)
        reach = distances[evidence.states]
        connected = np.isfinite(reach)
        rings = np.zeros((int(reach[connected].max()) + 1, gains.shape[1]))
        np.add.at(rings, reach[connected].astype(int), gains[connected])
        balls = rings.cumsum(axis=0)
        radius, context = np.unravel_index(balls.argmax(), balls.shape)
        if balls.max() > most:
            most = balls.max()
            states = np.flatnonzero(distances <= radius)
            best = Patch(states, 1 - distances[states] / (radius + 1), int(context), most)
    return best
