"""From a route through a model's states to the lines that the robot is sent along."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from clmdp_ros.arrays import FloatArray, IntArray
from clmdp_ros.floor.model import FloorModel
from clmdp_ros.floor.tariff import Tariff
from clmdp_ros.mdp.budget import Candidate
from clmdp_ros.mdp.routes import Route
from clmdp_ros.scenario.scenario import Point

Lines = tuple[FloatArray, ...]
"""For each stage, the (n, 2) corners of a line. A stage that is not driven has none."""


@dataclass(frozen=True, eq=False)
class Traced(Candidate):
    """A candidate whose costs are those of its lines."""

    lines: Lines


class Tracer:
    """care: the metres that a metre of harm is worth, by stage and region or for all."""

    def __init__(self, model: FloorModel, care: FloatArray | float) -> None:
        self.tariff = Tariff.of(model.rules, care)
        self._model, self._carrying = model, model.scenario.carrying
        self._traced: dict[tuple[int, bytes], FloatArray] = {}

    def lines(self, route: Route, place: Point) -> Lines:
        """They begin at the place, if the robot can drive straight from it to the first cell."""
        model = self._model
        stages, cells = model.stage_of[route.states], model.cell_of[route.states]
        return tuple(
            self._line(stage, cells[stages == stage], place if stage == stages[0] else None)
            for stage in range(len(self._carrying))
        )

    def costs(self, lines: Lines) -> FloatArray:
        """(objectives,)."""
        return np.sum([self.tariff.costs(*each) for each in enumerate(lines)], axis=0)

    def _line(self, stage: int, visited: IntArray, place: Point | None) -> FloatArray:
        cells, loaded = self._model.cells, self._carrying[stage]
        points = cells.points[visited]
        if not len(points):
            return points
        if place is not None and cells.is_clear([place, points[0]], loaded):
            points = np.vstack([place, points])
        key = stage, points.tobytes()
        if key not in self._traced:
            self._traced[key] = self.tariff.straighten(cells, loaded, stage, points)
        return self._traced[key]
