"""From demonstrations to each state's context, with a confidence."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.errors import InputError
from clmdp_ros.mdp.demonstration import Demonstrations
from clmdp_ros.mdp.learning.evidence import Evidence
from clmdp_ros.mdp.learning.patches import Neighbourhoods, Patch, find_patches
from clmdp_ros.mdp.learning.rules import RuleBook
from clmdp_ros.mdp.learning.search import Search
from clmdp_ros.mdp.learning.unlabelled import Unlabelled

DECISIVE = 10.0
"""The ratio of likelihoods from which the demonstrations count as telling two contexts apart."""

_MOST_SOLVES, _FEWEST_SOLVES, _STATES_TO_SOLVE = 150, 10, 1_000_000


@dataclass(frozen=True, eq=False)
class Learned:
    """What was learned, by state.

    context_of: the context in the likeliest mapping.
    confidence: that context's share of the likelihood. The prior has no part in it, so it is
        about 1/2 where the demonstrations fit two contexts alike.
    rivals: (S, contexts), the other contexts that would explain the demonstrations about as well.
    patched: where a neighbourhood overruled its feature class.
    prior_context_of: what would have been answered with no demonstration at all.
    mistake_rate: the share of steps that seem to have been taken at random.
    """

    context_of: IntArray
    confidence: FloatArray
    rivals: BoolArray
    patched: BoolArray
    prior_context_of: IntArray
    mistake_rate: float

    @property
    def guessed(self) -> BoolArray:
        """Where the prior decided, because the demonstrations did not."""
        return np.asarray(self.rivals.any(axis=1))


def learn_contexts(
    problem: Unlabelled,
    features: BoolArray,
    demonstrations: Demonstrations,
    *,
    site_of: IntArray | None = None,
    heedless: Callable[[IntArray], IntArray] | None = None,
) -> Learned:
    """Find the mapping from states to contexts that best explains the demonstrations.

    features: (S, F). States with the same features pool their evidence.
    site_of: (S,), numbers that are equal for states of one class that must share their context.
    heedless: from the prior's mapping to the actions of another policy that the demonstrator may
        have followed, and which would be much the same under any mapping.
    """
    model = problem.model
    if features.ndim != 2 or len(features) != model.state_count:
        raise InputError(f"features needs the shape ({model.state_count}, F), not {features.shape}")
    class_features, class_of = np.unique(features.astype(bool), axis=0, return_inverse=True)
    class_of = class_of.ravel()
    book = RuleBook(model, class_features, class_of)
    prior_context_of = book.mapping(book.likeliest())[class_of]
    evidence = Evidence(problem, demonstrations, heedless(prior_context_of) if heedless else None)
    search = Search(book, evidence, class_of, len(model.contexts))
    solves = int(np.clip(_STATES_TO_SOLVE / model.state_count, _FEWEST_SOLVES, _MOST_SOLVES))
    for _ in range(solves):
        if not search.advance():
            break

    sites = np.arange(model.state_count) if site_of is None else site_of
    neighbourhoods = Neighbourhoods(model, class_of, sites)
    # A whole class may have been changed to explain what a patch explains better.
    readings = []
    for base, fit in dict([search.best(), search.expected()]).items():
        patches, score = find_patches(evidence, neighbourhoods, base.mapping[class_of], fit)
        readings.append((base.log_prior + score, base, fit, patches))
    _, best, fit, patches = max(readings, key=lambda reading: reading[0])
    support = search.support()
    own = best.mapping[:, None] == np.arange(len(model.contexts))
    rivals = ~own & (support > support[own][:, None] - np.log(DECISIVE))
    learned = Learned(
        context_of=best.mapping[class_of],
        confidence=softmax(support, axis=1)[own][class_of],
        rivals=rivals[class_of],
        patched=np.zeros(model.state_count, dtype=bool),
        prior_context_of=prior_context_of,
        mistake_rate=float(fit.demonstrator[-1]),
    )
    seen = np.bincount(demonstrations.states, minlength=model.state_count) > 0
    for patch in patches:
        _overrule(learned, patch, class_of == class_of[patch.states[0]], seen)
    return learned


def _overrule(learned: Learned, patch: Patch, in_class: BoolArray, seen: BoolArray) -> None:
    """Lay a patch over the result. It casts doubt on all of its class that was not demonstrated."""
    share = seen[patch.states].sum() / (seen & in_class).sum()
    learned.confidence[in_class & ~seen] *= 1 - share
    learned.rivals[in_class & ~seen, patch.context] = True

    inside = patch.states
    learned.rivals[inside] = False
    learned.rivals[inside, learned.context_of[inside]] = patch.remoteness > 0
    learned.context_of[inside] = patch.context
    learned.rivals[np.arange(len(seen)), learned.context_of] = False
    learned.confidence[inside] = 0.5 + 0.5 / (1 + patch.remoteness)
    learned.patched[inside] = True
