"""The methods that turn a CLMDP into a checked policy."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.errors import InputError
from clmdp_ros.mdp._kernel import action_counts
from clmdp_ros.mdp.conflicts import conflicts, safe_actions, stuck_without_slip
from clmdp_ros.mdp.lexicographic import solve_arriving, solve_discounted
from clmdp_ros.mdp.model import CLMDP, Context
from clmdp_ros.mdp.ranking import CHOSEN, Ranking
from clmdp_ros.mdp.resolver import each_everywhere, merge, resolve


@dataclass(frozen=True, eq=False)
class Solution:
    """A policy, and what the checks found. All arrays are by state.

    actions, merged: the policy after and before the resolver.
    conflicts_before, conflicts_after: where those two fail the method's own arrival check.
    stuck_without_slip: where a robot that goes exactly where it is sent never arrives.
    hopeless: where no policy is sure to arrive. These states are left out of the three above.
    ruled_out_by, regret: (S, A), see `Ranking`.
    """

    actions: IntArray
    merged: IntArray
    conflicts_before: BoolArray
    conflicts_after: BoolArray
    stuck_without_slip: BoolArray
    hopeless: BoolArray
    ruled_out_by: IntArray
    regret: FloatArray

    @property
    def changed(self) -> BoolArray:
        """Where the resolver replaced the action of the state's own context."""
        changed: BoolArray = self.actions != self.merged
        return changed


Solver = Callable[[CLMDP], Solution]


def solve(model: CLMDP, method: str = "guaranteed") -> Solution:
    """Solve by one of `SOLVERS`."""
    if method not in SOLVERS:
        raise InputError(f"unknown method {method!r}: choose from {', '.join(SOLVERS)}")
    return SOLVERS[method](model)


def solve_guaranteed(model: CLMDP) -> Solution:
    """Algorithm 2 over solves that always arrive, so that the resolver always succeeds."""
    merged = merge(model, each_everywhere(model, solve_arriving))
    safe = safe_actions(model, model.allowed)
    hopeless = ~model.goal & (action_counts(safe) == 0)
    policy = resolve(
        model,
        merged,
        solve=lambda rank, allowed: solve_arriving(model, model.contexts[rank], allowed),
        find_conflicts=lambda actions: stuck_without_slip(model, actions) & ~hopeless,
        worth_trying=lambda allowed: (
            model.graph.reaching(allowed & safe, model.goal, slip=False) | hopeless
        ).all(),
    )
    before = stuck_without_slip(model, merged.actions)
    return _solution(model, policy, merged.actions, before, hopeless)


def solve_paper(model: CLMDP) -> Solution:
    """Algorithms 1 and 2 as published. Conflicts may remain."""
    merged = merge(model, each_everywhere(model, solve_discounted))
    policy = resolve(
        model,
        merged,
        solve=lambda rank, allowed: solve_discounted(model, model.contexts[rank], allowed),
        find_conflicts=lambda actions: conflicts(model, actions),
    )
    before = conflicts(model, merged.actions)
    return _solution(model, policy, merged.actions, before, _hopeless(model, model.allowed))


def solve_task_only(model: CLMDP) -> Solution:
    """The least expected cost in the task objective alone. It always arrives."""
    task = model.task_objective
    alone = Context("task", (task,), (model.own_costs(task),) * len(model.objectives))
    policy = solve_arriving(model, alone)
    hopeless = ~model.goal & (policy.actions < 0)
    return _solution(model, policy, policy.actions, hopeless, hopeless)


def checked(model: CLMDP, actions: IntArray) -> Solution:
    """Put a policy from anywhere else through the arrival checks."""
    policy = replace(Ranking.undecided(model.allowed), actions=actions)
    policy.ruled_out_by[model.only(actions)] = CHOSEN
    before = conflicts(model, actions)
    return _solution(model, policy, actions, before, _hopeless(model, model.allowed))


SOLVERS: dict[str, Solver] = {
    "guaranteed": solve_guaranteed,
    "paper": solve_paper,
    "task-only": solve_task_only,
}


def _hopeless(model: CLMDP, allowed: BoolArray) -> BoolArray:
    return ~model.goal & (action_counts(safe_actions(model, allowed)) == 0)


def _solution(
    model: CLMDP, policy: Ranking, merged: IntArray, before: BoolArray, hopeless: BoolArray
) -> Solution:
    stuck = stuck_without_slip(model, policy.actions)
    return Solution(
        actions=policy.actions,
        merged=merged,
        conflicts_before=before & ~hopeless,
        conflicts_after=(conflicts(model, policy.actions) if stuck.any() else stuck) & ~hopeless,
        stuck_without_slip=stuck & ~hopeless,
        hopeless=hopeless,
        ruled_out_by=policy.ruled_out_by,
        regret=policy.regret,
    )
