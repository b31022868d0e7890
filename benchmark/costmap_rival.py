"""The rival to a detour: a fine any-angle planner with weighted zones, and random cases for both.

It is Dijkstra's search on a 10 cm lattice with 32 directions, 0.1 m beyond the robot's radius from
walls. It shares no code with the package's moves, lines or search.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

from clmdp_ros.arrays import FloatArray
from clmdp_ros.scenario.occupancy import FREE
from clmdp_ros.scenario.scenario import Condition, ContextRule, Objective, Scenario, Stop, Zone
from clmdp_ros.scenario.zones import contains

SPACING, MARGIN = 0.1, 0.1
STEPS = [(x, y) for x in range(4) for y in range(-3, 4) if math.gcd(x, y) == 1 and (x or y > 0)]
# The metres that a loaded wet metre and a corridor metre count for.
WEIGHTINGS = [(0, 0)] + [(wet, wet * share) for wet in (0.3, 1, 3, 30) for share in (0, 0.1, 0.5)]


class Lattice:
    def __init__(self, scenario: Scenario) -> None:
        grid = scenario.map
        clear = ndimage.distance_transform_edt(np.pad(grid.values == FREE, 1))[1:-1, 1:-1]
        roomy = (clear - 0.5) * grid.resolution >= scenario.radius + MARGIN
        shape = (np.array(roomy.shape) * grid.resolution / SPACING).astype(int)
        places = grid.origin + (np.argwhere(np.ones(shape))[:, ::-1] + 0.25) * SPACING

        def fits(points: FloatArray) -> np.ndarray:
            pixels = ((points - grid.origin) / grid.resolution).astype(int)
            return roomy[tuple(pixels.clip(0, np.array(roomy.shape[::-1]) - 1).T[::-1])]

        standable = fits(places)
        number = np.where(standable, np.cumsum(standable) - 1, -1).reshape(shape)
        self.points, (row, column) = places[standable], np.nonzero(number >= 0)
        number, edges = np.pad(number, 3, constant_values=-1), []
        for x, y in STEPS:
            target = number[row + 3 + y, column + 3 + x]
            source = np.flatnonzero(target >= 0)
            for share in (0.25, 0.5, 0.75):
                source = source[fits(self.points[source] + share * SPACING * np.array([x, y]))]
            edges.append(np.column_stack([source, target[source]]))
        self._edges = np.concatenate(edges).T
        self._lengths = np.hypot(*np.subtract(*self.points[self._edges]).T)

    def random_case(self, base: Scenario, rng: np.random.Generator) -> Scenario:
        """A delivery over the largest floor, with eight zones on it and the starter's ranks."""
        floor = connected_components(self._graph(self._lengths), directed=False)[1]
        points = self.points[floor == np.bincount(floor).argmax()]
        triples = rng.choice(points, (4, 3))
        start, pick, drop = max(triples.tolist(), key=lambda at: math.dist(at[1], at[2]))
        half = 0.07 * np.ptp(points, axis=0) * [[-1, -1], [1, -1], [1, 1], [-1, 1]]
        boxes = [tuple(map(tuple, (at + half).tolist())) for at in rng.choice(points, 8)]
        wet, corridor = Condition("slippery", carrying=True), Condition("corridor")
        return replace(
            base,
            start=(*start, 0.0),
            task=(Stop("pick", tuple(pick)), Stop("drop", tuple(drop))),
            zones={"slippery": Zone(tuple(boxes[:4])), "corridor": Zone(tuple(boxes[4:]))},
            objectives=(
                Objective("time", 1.0),
                Objective("damage", 10.0, wet),
                Objective("disturbance", 5.0, corridor),
            ),
            contexts=(
                ContextRule("caution", ("damage", "time", "disturbance"), (wet,)),
                ContextRule("worker", ("disturbance", "time", "damage"), (corridor,)),
                ContextRule("normal", ("time", "damage", "disturbance")),
            ),
        )

    def routes(self, scenario: Scenario) -> list[list[FloatArray]]:
        """For each weighting, a line for each stage. The first is the shortest."""
        wet, corridor = (
            contains(scenario.zones[name], self.points)[self._edges].mean(axis=0)
            for name in ("slippery", "corridor")
        )
        places = [scenario.start[:2], *(stop.at for stop in scenario.task)]
        nodes = [int(np.hypot(*(self.points - place).T).argmin()) for place in places]
        return [
            [
                self._line(self._lengths * (1 + a * loaded * wet + b * corridor), source, target)
                for loaded, source, target in zip(scenario.carrying, nodes, nodes[1:], strict=False)
            ]
            for a, b in WEIGHTINGS
        ]

    def _graph(self, costs: FloatArray) -> csr_matrix:
        return csr_matrix((costs, tuple(self._edges)), shape=(len(self.points),) * 2)

    def _line(self, costs: FloatArray, source: int, target: int) -> FloatArray:
        onward = dijkstra(self._graph(costs), False, target, return_predecessors=True)[1]
        nodes = [source]
        while nodes[-1] != target:
            nodes.append(onward[nodes[-1]])
        return self.points[nodes]
