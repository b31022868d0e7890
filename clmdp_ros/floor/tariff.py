"""What any line on the floor costs in each stage, and the straightest line that costs no more."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from clmdp_ros.arrays import FloatArray, IntArray
from clmdp_ros.floor.cells import Cells
from clmdp_ros.floor.geometry._kernel import Taut
from clmdp_ros.floor.geometry.polylines import length, rest_from
from clmdp_ros.floor.geometry.zoning import Zoning
from clmdp_ros.floor.rules import Rules
from clmdp_ros.scenario.scenario import Point

_ON_THE_LINE, _BESIDE_THE_LINE = 0.02, 0.5  # Metres.
_SPENT_AGAIN = 0.04  # Metres of a zone that straightening may take back out of what it has saved.


@dataclass(frozen=True, eq=False)
class Tariff:
    """contexts, rates: (stages, regions) and (stages, regions, objectives), as `Rules` has them.

    care: (stages, regions), the metres by which a line is lengthened to spare a metre of harm.
        Where there is any, it also keeps away from the borders of priced zones.
    """

    zoning: Zoning
    contexts: IntArray
    rates: FloatArray
    task_objective: int
    care: FloatArray
    _pullers: dict[int, tuple[Taut, FloatArray]] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, rules: Rules, care: FloatArray | float) -> Tariff:
        care = np.broadcast_to(care, rules.contexts.shape)
        return cls(rules.zoning, rules.contexts, rules.rates, rules.task_objective, care)

    def costs(self, stage: int, corners: ArrayLike) -> FloatArray:
        """(objectives,): each metre at the rate of the place where it is driven."""
        return np.asarray(self.zoning.metres_by_region(corners) @ self.rates[stage])

    def straighten(self, cells: Cells, loaded: bool, stage: int, corners: ArrayLike) -> FloatArray:
        """The line pulled taut, with room from walls and priced zones where that costs little.

        Its ends stay. It gains no harm, no headway against a lane, and no side that is not clear.
        """
        points = np.asarray(corners, dtype=np.float64)
        points = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
        if len(points) < 2:
            return points
        if stage not in self._pullers:
            self._pullers[stage] = self._puller(cells, loaded, stage)
        taut, most_credit = self._pullers[stage]
        return taut.pull(points, most_credit)

    def rejoin(
        self, cells: Cells, loaded: bool, stage: int, place: Point, planned: FloatArray
    ) -> FloatArray | None:
        """The rest of a planned line, from a place near it with a clear and lawful way to it."""
        if len(planned) < 2:
            return None
        rest = rest_from(planned, place)
        link = np.vstack([place, rest[0]])
        if length(link) < _ON_THE_LINE:
            return np.vstack([place, rest[1:]])
        if length(link) > _BESIDE_THE_LINE or not cells.is_clear(link, loaded):
            return None
        if sum(self.zoning.against(link).values()) > _ON_THE_LINE:
            return None
        return self.straighten(cells, loaded, stage, np.vstack([place, rest]))

    def _puller(self, cells: Cells, loaded: bool, stage: int) -> tuple[Taut, FloatArray]:
        zoning, care = self.zoning, self.care[stage]
        # In metres of each objective's dearest zone, so that the scenario's units do not matter.
        dearest = self.rates[stage].max(axis=0)
        rates = self.rates[stage] / np.where(dearest > 0, dearest, 1)
        harms = np.delete(rates, self.task_objective, axis=1)
        harms = np.ascontiguousarray(harms[:, harms.min(axis=0) < harms.max(axis=0)])
        minded_harm = harms.sum(axis=1) * care
        left, right = minded_harm[zoning.either_side]
        taut = Taut(
            cells.walls,
            zoning.borders,
            zoning.keys,
            prices=rates[:, self.task_objective].clip(0.01) + minded_harm,
            harms=harms,
            headings=zoning.headings,
            lanes=np.ascontiguousarray(zoning.lanes, dtype=np.uint8),
            shunned=(left != right).astype(np.uint8),
            radius=cells.radius_of(loaded),
        )
        return taut, np.full(harms.shape[1], _SPENT_AGAIN if care.any() else np.inf)
