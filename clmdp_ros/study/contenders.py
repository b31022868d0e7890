"""Every method of the study, behind one signature."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from clmdp_ros.arrays import FloatArray, IntArray
from clmdp_ros.mdp.bayes import most_probable_contexts
from clmdp_ros.mdp.demonstration import Demonstrations
from clmdp_ros.mdp.evaluation import sample_runs
from clmdp_ros.mdp.lexicographic import solve_discounted
from clmdp_ros.mdp.model import CLMDP, NO_ACTION
from clmdp_ros.mdp.solver import Solution, Solver, checked, solve_guaranteed, solve_paper
from clmdp_ros.study import baselines
from clmdp_ros.study.network import network_policy

EXPERT_TRAJECTORIES = 10
MAX_EXPERT_STEPS = 10_000


@dataclass(frozen=True, eq=False)
class Problem:
    """A model, and what some methods need besides.

    features: (S, F), what B5 knows of each state.
    seed: for B5's training and O2's demonstrations.
    discount_sums: whether B3 and B5 discount their weighted sums, as the paper does.
    """

    model: CLMDP
    features: FloatArray
    seed: int = 0
    discount_sums: bool = True


@dataclass(frozen=True)
class Contender:
    """A method, with its label in the paper and its name on the command line."""

    label: str
    name: str
    solve: Callable[[Problem], Solution]


def expert_demonstrations(model: CLMDP, seed: int) -> Demonstrations:
    """What an expert who knows the contexts, and plans as O1 does, shows from random starts."""
    rng = np.random.default_rng(seed)
    expert = solve_paper(model).actions
    starts = rng.choice(np.flatnonzero(expert != NO_ACTION), EXPERT_TRAJECTORIES)
    return Demonstrations.of_runs(sample_runs(model, expert, starts, rng, MAX_EXPERT_STEPS))


def _learned(problem: Problem) -> Solution:
    model = problem.model
    policies = np.array([solve_discounted(model, context).actions for context in model.contexts])
    shown = expert_demonstrations(model, problem.seed)
    learned = most_probable_contexts(model.contexts, policies, shown)
    return solve_paper(replace(model, context_of=learned))


def _weighted_sum(problem: Problem) -> Solution:
    model = problem.model
    return checked(model, baselines.scalarised(model, model.contexts[0], problem.discount_sums))


def _network(problem: Problem) -> Solution:
    model = problem.model
    actions = network_policy(model, problem.features, problem.seed, problem.discount_sums)
    return checked(model, actions)


def _baseline(policy: Callable[[CLMDP], IntArray]) -> Callable[[Problem], Solution]:
    return lambda problem: checked(problem.model, policy(problem.model))


def _solver(solve: Solver) -> Callable[[Problem], Solution]:
    return lambda problem: solve(problem.model)


CONTENDERS = (
    Contender("B1", "task-only", _baseline(baselines.task_only)),
    Contender("B2", "lmdp", _baseline(baselines.top_context_lmdp)),
    Contender("B3", "weighted-sum", _weighted_sum),
    Contender("B4", "lmdp-contexts", _baseline(baselines.partitioned_lmdp)),
    Contender("B5", "network", _network),
    Contender("B6", "no-resolver", _baseline(baselines.without_resolver)),
    Contender("O1", "paper", _solver(solve_paper)),
    Contender("O2", "paper-learned", _learned),
    Contender("guaranteed", "guaranteed", _solver(solve_guaranteed)),
)
