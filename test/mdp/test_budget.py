import numpy as np
import pytest
from random_models import random_model

from clmdp_ros.mdp import expected_costs, solve
from clmdp_ros.mdp.budget import Candidate, best_of, descend, policy_along
from clmdp_ros.mdp.conflicts import may_fail, safe_actions, stuck_without_slip
from clmdp_ros.mdp.evaluation import expected_from
from clmdp_ros.mdp.routes import Network, Search, follow

STATES, ACTIONS = 10, 3


def every_route(targets, costs, visited):
    """The totals of each route to the last state that repeats no state."""
    state = visited[-1]
    if state == STATES - 1:
        yield np.zeros(len(costs))
        return
    for action, target in enumerate(targets[state]):
        if target >= 0 and target not in visited:
            for rest in every_route(targets, costs, [*visited, target]):
                yield costs[:, state, action] + rest


@pytest.mark.parametrize("seed", range(60))
def test_the_search_agrees_with_trying_every_route(seed):
    rng = np.random.default_rng(seed)
    targets = rng.integers(-1, STATES, (STATES, ACTIONS))
    targets[:-1, 0] = np.arange(1, STATES)
    harms = int(rng.integers(1, 4))
    costs = rng.integers(0, 6, (harms + 1, STATES, ACTIONS)) * 1.0
    costs[:-1] *= rng.random((harms, STATES, ACTIONS)) < 0.6
    costs[-1] += 1
    ties, totals = np.full(harms, 0.5), [tuple(t) for t in every_route(targets, costs, [0])]
    search = Search(Network(targets, np.arange(STATES) == STATES - 1), costs, ties)

    def measure(route):
        return Candidate(route, route.totals(costs), route.totals(costs))

    for budget in sorted({total[-1] for total in totals}):
        found = best_of(list(descend(search, 0, 2 * budget, budget, measure)), budget, ties)
        assert tuple(found.costs) == min(total for total in totals if total[-1] <= budget)


@pytest.mark.parametrize("seed", range(20))
def test_a_policy_along_a_route_takes_it_and_arrives_from_wherever_any_can(seed):
    model = random_model(seed, states=25, actions=4, contexts=1, objectives=2, slip=0.2)
    safe = safe_actions(model, model.allowed)
    start = int(safe.any(axis=1).argmax())
    harm, own = model.contexts[0].costs
    route = Search(Network.of(model, safe), [harm, own + 1], [1e-3]).staircase(start).next(np.inf)
    actions = policy_along(model, safe, route, own, harm == 0)
    assert np.array_equal(follow(model, actions, start).states, route.states)
    failing = stuck_without_slip(model, actions) | may_fail(model, actions)
    assert np.array_equal(failing, solve(model).hopeless)
    exact = expected_costs(model, actions)[:, start]
    assert expected_from(model, actions, start, [harm, own]) == pytest.approx(
        exact, rel=1e-5, abs=1e-5
    )
