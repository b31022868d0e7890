"""All that is heard of the floor and the robot, and which of it calls for a new policy."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import compress

import numpy as np

from clmdp_ros.arrays import IntArray
from clmdp_ros.dispatch.conditions import Conditions
from clmdp_ros.dispatch.live import LiveFloor
from clmdp_ros.dispatch.obstacles import ObstacleMemory
from clmdp_ros.dispatch.pixels import NO_PIXELS, centres, in_the_way, moved, within
from clmdp_ros.dispatch.progress import Progress
from clmdp_ros.dispatch.replanner import Planned
from clmdp_ros.scenario.keepout import keepout_mask, robot_radius
from clmdp_ros.scenario.occupancy import OccupancyMap
from clmdp_ros.scenario.scenario import Scenario, Situation

_REVIEW_SECONDS = 0.5


class Surroundings:
    """`floor` changes at once, however long its policy takes. Its obstacles are in `memory`."""

    def __init__(self, scenario: Scenario, block_seconds: float, sensor_range: float) -> None:
        self.floor = LiveFloor(scenario, scenario)
        self.memory = ObstacleMemory(scenario, sensor_range)
        self.conditions = Conditions()
        self.progress = Progress()
        self.block_seconds = block_seconds
        self._sensor_range = sensor_range
        self._keepout: tuple[list[object], OccupancyMap] | None = None
        self._leg_is_new = self._begins_again = False
        self._retries = 0
        self._tried = NO_PIXELS
        self._reviewed_at = -math.inf

    @property
    def keepout(self) -> OccupancyMap:
        """The mask for Nav2: the same object for as long as it holds."""
        floor, load = self.floor, self.conditions.load
        masks = [mask for name, mask in floor.masks.items() if floor.written.zones[name].keep_out]
        basis = [floor.filed, robot_radius(floor.filed, bool(load)), *masks]
        if self._keepout is None or self._keepout[0] != basis:
            mask = keepout_mask(replace(floor.scenario, situation=Situation(load=load)))
            self._keepout = basis, mask
            self.memory.ignore(mask)
        return self._keepout[1]

    def see(self, costmap: OccupancyMap, now: float) -> None:
        _ = self.keepout  # The memory must know the mask that the costmap may hold.
        self.memory.see(costmap, now, self.progress.place)
        self._reviewed_at = -math.inf

    def track(self, job: str | None, stage: int, spent: Mapping[str, float]) -> None:
        if (job, stage) != (self.progress.job, self.progress.stage):
            self._begins_again |= job is None or stage < self.progress.stage
            self._leg_is_new, self._retries = True, 0
            self._reviewed_at = -math.inf
            self.memory.trust_all()
        self.progress.update(job, stage, spent)

    def snapshot(self) -> LiveFloor:
        """The floor to plan, with its obstacles, flags and battery."""
        now = self.conditions.situation(self.floor.written, ())
        obstacles = self.memory.trusted
        return replace(self.floor, obstacles=obstacles, flags=now.flags, battery=now.battery)

    def doubtful(self, now: float) -> IntArray:
        """The obstacles that are worth another look if there is no other way.

        The wait doubles with each look, or two shut aisles would send the robot to and fro.
        """
        patience = self.block_seconds * 2.0 ** min(self._retries, 30)
        stale = self.memory.unseen_since(now - max(patience, 2 * _REVIEW_SECONDS + 1))
        self._tried = stale if self._retries else np.union1d(stale, self.memory.unshown())
        return self._tried

    def adopt(self, asked: LiveFloor, planned: LiveFloor) -> None:
        """Take over what planning has changed: the task, the files, and obstacles given up."""
        old, new, painted = asked.written.map, planned.written.map, self.keepout
        self.floor = self.floor.with_work_of(planned)
        if planned.filed is not asked.filed:
            shown = moved(np.intersect1d(self.memory.shown, self.memory.known), old, new)
            self.memory = ObstacleMemory(planned.filed, self._sensor_range, shown)
            if painted.values.shape == new.values.shape:
                self.memory.ignore(painted)
        elif len(planned.obstacles) < len(asked.obstacles):
            self.memory.doubt(np.setdiff1d(asked.obstacles, planned.obstacles))
            self._retries += 1

    def take_back(self, refused: LiveFloor, last_good: LiveFloor) -> None:
        """Undo the masks and obstacles with which no plan could be made, lest none ever is."""
        if self.floor.masks is refused.masks:
            self.floor = replace(self.floor, masks=last_good.masks)
        self.memory.doubt(np.setdiff1d(refused.obstacles, last_good.obstacles))

    def review(self, current: Planned, now: float) -> str | None:
        """What has changed since this policy was planned that matters to it, if anything."""
        if now - self._reviewed_at < _REVIEW_SECONDS:
            return None
        self._reviewed_at = now
        self.memory.settle(now, self.progress.place)
        leg_is_new, self._leg_is_new = self._leg_is_new, False
        begins_again, self._begins_again = self._begins_again, False
        hindered = bool(self.floor.blocked) or len(current.floor.obstacles) > 0
        cut_off = hindered and bool(current.policy and self.progress.is_cut_off(current.policy))
        # A block that ran out in mid-detour would turn the robot back to it.
        if self.progress.job is None or leg_is_new or cut_off:
            before, self.floor = self.floor, self.floor.without_expired(now)
            if self.floor is not before:
                return "a block that expired"
        floor = self.snapshot()
        if (floor.flags, floor.battery) != (current.floor.flags, current.floor.battery):
            return "the flags" if floor.flags != current.floor.flags else "the battery"
        if begins_again and current.resumed and floor.written.detour is not None:
            return "a new round"
        return self._review_obstacles(floor.obstacles, current, cut_off, now)

    def _review_obstacles(
        self, obstacles: IntArray, current: Planned, cut_off: bool, now: float
    ) -> str | None:
        scenario, policy = current.floor.written, current.policy
        if policy is None:
            return None
        gone = self.memory.gone(current.floor.obstacles, obstacles)
        if len(gone):
            self._lift_blocks(gone)
            return "an obstacle that has gone"
        if cut_off:
            tried = self._tried
            if len(self.memory.gone(self.doubtful(now), tried)):
                return "another look at an obstacle"
            self._tried = tried
            return None
        new = np.setdiff1d(obstacles, current.floor.obstacles, assume_unique=True)
        if not len(new):
            return None
        lines = self.progress.lines_ahead(policy)
        for stage, line in [*lines, (lines[0][0], self.progress.cells_ahead(policy))]:
            if in_the_way(scenario.map, new, line, robot_radius(scenario, policy.carrying[stage])):
                return "an obstacle in the way"
        return None

    def _lift_blocks(self, gone: IntArray) -> None:
        scenario, blocked = self.floor.written, self.floor.blocked
        places = np.array(list(blocked)).reshape(-1, 2)
        freed = within(places, centres(scenario.map, gone), scenario.radius + scenario.cell_size)
        self.floor = self.floor.without_blocks(list(compress(blocked, freed)))
