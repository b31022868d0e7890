"""How likely the demonstrations are, were a given mapping from states to contexts the true one."""

from dataclasses import dataclass

import numpy as np

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.errors import InputError
from clmdp_ros.mdp.demonstration import Demonstrations
from clmdp_ros.mdp.evaluation import expected_costs
from clmdp_ros.mdp.learning.unlabelled import Unlabelled
from clmdp_ros.mdp.model import CLMDP
from clmdp_ros.mdp.ranking import TIED
from clmdp_ros.mdp.solver import solve

NEARLY_AS_GOOD = 0.5
"""What a casual demonstrator may give up in each objective, as a share of a usual step's cost."""

COST_TOLERANCE = 0.2
"""How far a recorded cost may lie from a context's own, as a share of the latter."""

COST_ERROR_RATE = 0.01

_MISTAKES = (0.01, 0.03, 0.1, 0.2, 0.4)
_BY_CONTEXT = [
    (*((1 - mistakes) * np.outer([1 - local, local], [1 - casual, casual]).ravel()), 0, mistakes)
    for mistakes in _MISTAKES
    for casual in (0.02, 0.2, 0.6, 1.0)
    for local in (0.0, 0.5, 1.0)
]
_DEMONSTRATORS = np.array([*_BY_CONTEXT, *((0, 0, 0, 0, 1 - each, each) for each in _MISTAKES)])
"""Mixtures of six ways to act: as the resolved policy does, or nearly as well; as the state's own
context would if it held everywhere, or nearly as well; by a policy that heeds no context; and at
random."""


@dataclass(frozen=True, eq=False)
class Fit:
    """How well one mapping explains N steps.

    chances: (N, 6), of each step, for each way to act.
    demonstrator: (6,), the mixture of those ways that fits best.
    """

    chances: FloatArray
    demonstrator: FloatArray
    log_likelihood: float

    @property
    def is_exact(self) -> bool:
        """Whether this mapping's policy, or the heedless one, could have made every step."""
        return bool(self.chances[:, [0, -2]].all(axis=0).any())


class Evidence:
    """Scores mappings by the policy that they yield, resolver included, and by recorded costs."""

    def __init__(
        self, problem: Unlabelled, demonstrations: Demonstrations, heedless: IntArray | None = None
    ) -> None:
        model = problem.model
        _check_steps(model, demonstrations)
        self._problem = problem
        self.states = demonstrations.states
        # Demonstrators repeat their habits, so a state's tenth visit says less than its first.
        self._weights = 1 / np.sqrt(np.bincount(self.states)[self.states])
        self._appearances = _appearances(model, demonstrations)
        self._cost_scores = _cost_scores(model, demonstrations)
        followed = np.zeros_like(model.allowed) if heedless is None else model.only(heedless)
        self._regardless = self._chances(np.stack([followed, model.allowed])[:, self.states])
        ranks = range(len(model.contexts))
        alone = [self._under_policy(np.full(model.state_count, rank)) for rank in ranks]
        self._alone = np.stack(alone, axis=1)
        self._best_chances = np.stack(
            [np.hstack([each, each, self._regardless]) for each in alone], axis=1
        )
        self._best_scores = np.full(self._cost_scores.shape, -np.inf)

    def fit(self, context_of: IntArray) -> Fit:
        """Solve the model under this mapping, and compare each step with the result."""
        steps, contexts = np.arange(len(self.states)), context_of[self.states]
        resolved, alone = self._under_policy(context_of), self._alone[steps, contexts]
        chances = np.hstack([resolved, alone, self._regardless])
        scores = self._weights @ np.log(chances @ _DEMONSTRATORS.T)
        scores -= _DEMONSTRATORS[:, -1]  # Where the steps do not say, assume few mistakes.
        total = float(scores.max() + self._weights @ self._cost_scores[steps, contexts])

        better = total > self._best_scores[steps, contexts]
        self._best_scores[steps[better], contexts[better]] = total
        self._best_chances[steps[better], contexts[better]] = chances[better]
        return Fit(chances, _DEMONSTRATORS[scores.argmax()], total)

    def rough_log_likelihood(self) -> float:
        """Without a mapping: as if each step followed whichever context explains it best."""
        alone = self._alone.max(axis=1)
        chances = np.hstack([alone, alone, self._regardless])
        return float((self._weights @ np.log(chances @ _DEMONSTRATORS.T)).max())

    def gains(self, context_of: IntArray, fit: Fit) -> FloatArray:
        """(N, contexts): about what each step would gain, were its state's context another.

        This takes no solving: a step is judged by the best mapping so far that gave it the context.
        """
        own = np.arange(len(self.states)), context_of[self.states]
        chances = self._best_chances.copy()
        chances[own] = fit.chances
        scores = np.log(chances @ fit.demonstrator) + self._cost_scores
        return np.asarray(self._weights[:, None] * (scores - scores[own][:, None]))

    def _under_policy(self, context_of: IntArray) -> FloatArray:
        return self._chances(_good_actions(self._problem.labelled(context_of), self.states))

    def _chances(self, choices: BoolArray) -> FloatArray:
        """(N, ways): of each step, if the action is drawn evenly from (ways, N, A) choices."""
        shares = choices / np.maximum(choices.sum(axis=2, keepdims=True), 1)
        return np.asarray(np.einsum("wna,na->nw", shares, self._appearances))


def _check_steps(model: CLMDP, demonstrations: Demonstrations) -> None:
    states, actions, costs = demonstrations.states, demonstrations.actions, demonstrations.costs
    known = np.isin(states, range(model.state_count)) & np.isin(actions, range(model.action_count))
    if not known.all() or not model.allowed[states, actions].all():
        raise InputError("Demonstrations: each step needs a state of the model and an action of it")
    if costs is not None and costs.shape[1] != len(model.objectives):
        raise InputError(f"Demonstrations: costs needs {len(model.objectives)} columns")


def _good_actions(model: CLMDP, states: IntArray) -> BoolArray:
    """(2, N, A): the policy's action with its ties, and those that are nearly as good."""
    solution = solve(model)
    exact = (model.only(solution.actions) | (solution.ruled_out_by == TIED))[states]
    near = model.allowed[states]
    chances, successors = model.probabilities[states], model.successors[states]
    for objective, values in enumerate(expected_costs(model, solution.actions)):
        costs = model.own_costs(objective)
        totals = costs[states] + (chances * np.where(chances > 0, values[successors], 0)).sum(
            axis=2
        )
        near &= totals <= values[states, None] + NEARLY_AS_GOOD * _usual_step(costs)
    return np.stack([exact, near | exact])


def _usual_step(costs: FloatArray) -> float:
    return float(costs.sum()) / max(int(np.count_nonzero(costs)), 1)


def _appearances(model: CLMDP, demonstrations: Demonstrations) -> FloatArray:
    """(N, A): the chance that each action would have looked like the step that was seen."""
    states, actions = demonstrations.states, demonstrations.actions
    taken = np.eye(model.action_count)[actions]
    if not demonstrations.outcomes_only:
        return taken
    successors = model.successors[states]
    reached = model.successors[states, actions, 0][:, None, None]
    # An outcome that leaves the state as it was goes unseen, and the action is tried again.
    seen = model.probabilities[states] * (
        (successors != states[:, None, None]) | (successors == reached)
    )
    matching, total = (seen * (successors == reached)).sum(axis=2), seen.sum(axis=2)
    return np.asarray(matching / np.where(total > 0, total, 1.0))


def _cost_scores(model: CLMDP, demonstrations: Demonstrations) -> FloatArray:
    """(N, contexts): the log-likelihood of the recorded costs, up to a constant.

    A cost speaks for the contexts whose own lies nearest. One that fits none says nothing.
    """
    recorded = demonstrations.costs
    if recorded is None:
        return np.zeros((len(demonstrations), len(model.contexts)))
    steps = demonstrations.states, demonstrations.actions
    expected = np.array([[cost[steps] for cost in context.costs] for context in model.contexts])
    error = np.abs(expected - recorded.T)
    fits = (error <= COST_TOLERANCE * expected) & np.isclose(error, error.min(axis=0))
    misfits = (~fits & fits.any(axis=0)).sum(axis=1)
    return np.asarray(misfits.T * np.log(COST_ERROR_RATE))
