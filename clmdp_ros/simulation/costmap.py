"""Nav2's global costmap: the map, and the obstacles that the robot has seen."""

from dataclasses import replace

import numpy as np

from clmdp_ros.scenario.occupancy import OCCUPIED, OccupancyMap
from clmdp_ros.simulation.robot import Disc, SimulatedRobot

_SIGHT = 2.5  # Metres. It sees through walls.


class SimulatedCostmap:
    def __init__(self, floor: OccupancyMap) -> None:
        self._floor = self._grid = floor
        self._seen: set[Disc] = set()

    def scan(self, robot: SimulatedRobot) -> OccupancyMap:
        """An obstacle stays until its place is seen again. The grid is new only if it changed."""

        def in_sight(disc: Disc) -> bool:
            return robot.pose.distance_to(disc[0]) - disc[1] < _SIGHT

        seen = {disc for disc in self._seen if not in_sight(disc)}
        seen.update(filter(in_sight, robot.obstacles))
        if seen != self._seen:
            self._seen, self._grid = seen, self._painted(seen)
        return self._grid

    def _painted(self, discs: set[Disc]) -> OccupancyMap:
        floor, values = self._floor, self._floor.values.copy()
        ys, xs = (
            origin + (np.arange(count) + 0.5) * floor.resolution
            for origin, count in zip(floor.origin[::-1], values.shape, strict=True)
        )
        for (x, y), radius in discs:
            values[np.hypot(xs - x, ys[:, None] - y) <= radius] = OCCUPIED
        return replace(floor, values=values)
