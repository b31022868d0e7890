"""Break the loops that only slip would get a robot out of."""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

from clmdp_ros.arrays import BoolArray, FloatArray, IntArray
from clmdp_ros.mdp.conflicts import stuck_without_slip
from clmdp_ros.mdp.model import CLMDP, NO_ACTION
from clmdp_ros.mdp.ranking import CHOSEN, FORBIDDEN, LOOPS, Ranking


def reconnect(model: CLMDP, ranking: Ranking, order: tuple[int, ...]) -> Ranking:
    """Lead each loop of intended moves out along its way of least regret, in place.

    Regret is compared in the objectives' order: a loop is left at the expense of an objective only
    if it cannot be left at the expense of lower ones. All other states keep their actions.
    """
    usable = (ranking.ruled_out_by < 0) & (ranking.ruled_out_by != FORBIDDEN)
    for objective in (None, *reversed(order)):
        stuck = stuck_without_slip(model, ranking.actions) & (ranking.actions != NO_ACTION)
        if not stuck.any():
            break
        if objective is not None:
            usable |= ranking.ruled_out_by == objective
        states, actions = _ways_out(model, ranking, stuck, usable, objective)
        ranking.ruled_out_by[states, ranking.actions[states]] = LOOPS
        ranking.ruled_out_by[states, actions] = CHOSEN
        ranking.actions[states] = actions
    return ranking


def _ways_out(
    model: CLMDP, ranking: Ranking, stuck: BoolArray, usable: BoolArray, objective: int | None
) -> tuple[IntArray, IntArray]:
    """The states on the cheapest ways out of the loops, and the actions that follow those ways."""
    states = np.flatnonzero(stuck)
    outside = len(states)
    node_of = np.full(model.state_count, outside)
    node_of[states] = np.arange(outside)
    aims = node_of[model.successors[states, :, 0]]
    price = np.where(usable[states], _prices(ranking, states, objective), np.inf)
    towards = dijkstra(_reversed_graph(aims, price), indices=outside, return_predecessors=True)[1]

    on_way = np.zeros(outside + 1, dtype=bool)
    on_way[outside] = True
    front = _in_loops(aims[np.arange(outside), ranking.actions[states]])
    front = front[towards[front] >= 0]
    while len(front):
        on_way[front] = True
        front = np.unique(towards[front])
        front = front[~on_way[front]]
    nodes = np.flatnonzero(on_way[:outside])
    actions = np.where(aims[nodes] == towards[nodes, None], price[nodes], np.inf).argmin(axis=1)
    return states[nodes], actions


def _prices(ranking: Ranking, states: IntArray, objective: int | None) -> FloatArray:
    """Regret in this objective, and a token for every change so that ties take the fewest."""
    verdicts = ranking.ruled_out_by[states]
    regret = np.where(verdicts == objective, ranking.regret[states], 0.0).astype(np.float64)
    token = 1e-9 * (regret.max() or 1.0)
    return regret + np.where(verdicts == CHOSEN, 1e-3 * token, token)


def _reversed_graph(aims: IntArray, price: FloatArray) -> csr_matrix:
    price = price.copy()
    # A sparse matrix would add up parallel edges, so only the cheapest of them stays.
    for later in range(1, aims.shape[1]):
        for earlier in range(later):
            parallel = aims[:, earlier] == aims[:, later]
            dearer = np.where(price[parallel, earlier] <= price[parallel, later], later, earlier)
            price[parallel, dearer] = np.inf
    nodes, actions = np.nonzero(price < np.inf)
    size = len(aims) + 1
    return csr_matrix((price[nodes, actions], (aims[nodes, actions], nodes)), shape=(size, size))


def _in_loops(following: IntArray) -> IntArray:
    """The nodes on cycles, given each node's one successor."""
    count = len(following)
    graph = csr_matrix((np.ones(count), following, np.arange(count + 1)), shape=(count, count))
    component = connected_components(graph, connection="strong")[1]
    return np.flatnonzero(np.bincount(component)[component] > 1)
