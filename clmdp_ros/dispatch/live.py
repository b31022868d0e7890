"""A scenario, and what has changed on its floor since it was read."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from clmdp_ros.arrays import IntArray
from clmdp_ros.dispatch.job import OWN_TASK, Job
from clmdp_ros.dispatch.pixels import NO_PIXELS, moved, pixels_at
from clmdp_ros.errors import InputError
from clmdp_ros.scenario.keepout import robot_radius
from clmdp_ros.scenario.occupancy import OCCUPIED, UNKNOWN, OccupancyMap
from clmdp_ros.scenario.scenario import Load, Point, Scenario, Situation, Zone
from clmdp_ros.scenario.scenario_file import load_scenario
from clmdp_ros.scenario.task_text import read_task
from clmdp_ros.scenario.zones import overlapped_pixels

_DESTINATIONS_KEPT = 8
_STEP_CELLS = 3  # A robot that is further from a cell was not stopped on its step there.


@dataclass(frozen=True, eq=False)
class LiveFloor:
    """Each method returns a changed copy, or the floor itself if nothing changes.

    filed: the scenario of the file.
    written: that scenario with the task of `job`, the latest destination and the load.
    destinations: by job, the place and heading to which its last stop was moved.
    masks: by zone, the area that has been added to it.
    blocked: the places not to enter, and until when, in seconds.
    bumps: by place that was blocked only once, the spot just ahead of the robot that was stopped.
    obstacles: the map's pixels on which something stands that the map lacks.
    flags, battery: as in a situation.
    """

    filed: Scenario
    written: Scenario
    job: Job = OWN_TASK
    destinations: Mapping[str, tuple[Point, float]] = field(default_factory=dict)
    masks: Mapping[str, OccupancyMap] = field(default_factory=dict)
    blocked: Mapping[Point, float] = field(default_factory=dict)
    bumps: Mapping[Point, Point] = field(default_factory=dict)
    obstacles: IntArray = field(default_factory=NO_PIXELS.copy)
    flags: tuple[str, ...] = ()
    battery: float = 1.0

    @cached_property
    def scenario(self) -> Scenario:
        """The scenario as it stands now."""
        grid, zones = self.written.map, dict(self.written.zones)
        for name, mask in self.masks.items():
            zones[name] = _extended(zones[name], mask, grid)
        if len(self.obstacles):
            grid = replace(grid, values=grid.values.copy())
            grid.values.flat[self.obstacles] = OCCUPIED
        situation = replace(self.written.situation, flags=self.flags, battery=self.battery)
        return replace(self.written, map=grid, zones=zones, situation=situation)

    def with_mask(self, name: str, mask: OccupancyMap) -> LiveFloor:
        """Add the mask's area to a zone, in place of the area that an earlier mask added."""
        if name not in self.written.zones:
            raise InputError(f"{self.written.path}: zones: has no zone {name!r}. Add it and reload")
        masks = {other: kept for other, kept in self.masks.items() if other != name}
        if not (mask.values >= self.written.zones[name].threshold).any():
            return replace(self, masks=masks) if name in self.masks else self
        if name in self.masks and _same_mask(self.masks[name], mask):
            return self
        return replace(self, masks={**masks, name: mask})

    def with_destination(self, at: Point, yaw: float) -> LiveFloor:
        """Move the task's last stop."""
        _check_finite("the destination", *at, yaw)
        if not self.written.task:
            raise InputError("there is no task whose last stop could move. Send one to clmdp/task")
        if self.job.errand:
            raise InputError("the robot drives to an action's goal. Send that action the new one")
        recent = ["", *list(self.destinations)[-_DESTINATIONS_KEPT:]]
        kept = {job: end for job, end in self.destinations.items() if job in recent}
        destinations = {**kept, self.job.id: (at, yaw)}
        return replace(self, written=_ending_at(self.written, at, yaw), destinations=destinations)

    def with_job(self, job: Job) -> LiveFloor:
        """Take up a job's task. One that comes back keeps a destination that it was given."""
        scenario = read_task(job.task, self.filed) if job.task else self.filed
        if job.id in self.destinations:
            scenario = _ending_at(scenario, *self.destinations[job.id])
        start = self.filed.start
        if job.task and not self.filed.task:
            start = (*scenario.task[0].at, 0.0)
        start = job.start or start
        _check_finite("the robot's pose", *start)
        return replace(self, job=job, written=replace(scenario, start=start)).with_load(job.load)

    def with_load(self, load: Load) -> LiveFloor:
        """Change what the robot holds before the first stop."""
        if load == self.written.situation.load:
            return self
        return replace(self, written=replace(self.written, situation=Situation(load=load)))

    def with_blocked(self, place: Point, until: float, robot: Point | None = None) -> LiveFloor:
        """Keep out of the cell at a place, which a robot has failed to reach from where it is."""
        _check_finite("the unreachable place", *place)
        scenario, bumps = self.written, dict(self.bumps)
        ahead = robot_radius(scenario, any(scenario.carrying)) + scenario.map.resolution
        apart = math.inf if robot is None else math.dist(robot, place)
        if place in self.blocked:
            bumps.pop(place, None)
        elif robot is not None and ahead < apart < _STEP_CELLS * scenario.cell_size:
            x, y = (robot + np.subtract(place, robot) * ahead / apart).tolist()
            bumps[place] = x, y
        return replace(self, blocked={**self.blocked, place: until}, bumps=bumps)

    def without_blocks(self, places: Collection[Point]) -> LiveFloor:
        if not places:
            return self
        blocked = {place: until for place, until in self.blocked.items() if place not in places}
        bumps = {place: bump for place, bump in self.bumps.items() if place in blocked}
        return replace(self, blocked=blocked, bumps=bumps)

    def with_bumps_as_obstacles(self) -> LiveFloor:
        """In place of their blocked cells, which may then be entered from another side."""
        pixels = pixels_at(self.written.map, np.array(list(self.bumps.values())))
        opened = self.without_blocks(self.bumps)
        return replace(opened, obstacles=np.union1d(self.obstacles, pixels))

    def without_expired(self, now: float) -> LiveFloor:
        """Open the blocked places whose time is up."""
        return self.without_blocks([place for place, until in self.blocked.items() if until <= now])

    def reloaded(self) -> LiveFloor:
        """Read the files again. A spill or an obstacle is still there, so only the goal is lost."""
        filed = load_scenario(self.filed.path)
        floor = self.with_work_of(LiveFloor(filed, filed)).with_job(self.job)
        return floor.with_load(self.written.situation.load)

    def with_work_of(self, other: LiveFloor) -> LiveFloor:
        """Take over another floor's scenario and job, and keep what still fits them."""
        masks = {name: mask for name, mask in self.masks.items() if name in other.written.zones}
        obstacles = moved(self.obstacles, self.written.map, other.written.map)
        return replace(
            self,
            filed=other.filed,
            written=other.written,
            job=other.job,
            destinations=other.destinations,
            masks=masks,
            obstacles=obstacles,
        )

    def has_cells_of(self, other: LiveFloor) -> bool:
        """Whether the two floors would be cut into the same cells."""
        shaping = (n for n, z in self.written.zones.items() if z.keep_out or z.one_way is not None)
        return (
            self.written is other.written
            and np.array_equal(self.obstacles, other.obstacles)
            and not (self.bumps or other.bumps)
            and all(self.masks.get(name) is other.masks.get(name) for name in shaping)
        )


def checked_mask(
    values: ArrayLike, shape: tuple[int, int], resolution: float, origin: Point
) -> OccupancyMap:
    """A mask from the fields of an OccupancyGrid. One without pixels covers nothing."""
    pixels = np.asarray(values, dtype=np.int8)
    if pixels.size != math.prod(shape):
        raise InputError(
            f"the grid has {pixels.size} values for {shape[1]} x {shape[0]} pixels. "
            "Correct info.width and info.height"
        )
    _check_finite("the grid's origin or resolution", *origin, resolution)
    if pixels.size and resolution < 1e-3:
        raise InputError(f"the grid's resolution is {resolution:g}. Give it in metres a pixel")
    if ((pixels < UNKNOWN) | (pixels > OCCUPIED)).any():
        raise InputError("the grid has values outside -1 to 100. Use 100 for the area, 0 elsewhere")
    # The message holds a float32, in which 0.05 would drift off the map's pixels.
    return OccupancyMap(pixels.reshape(shape), float(f"{resolution:.7g}"), origin)


def _ending_at(scenario: Scenario, at: Point, yaw: float) -> Scenario:
    *earlier, last = scenario.task
    return replace(scenario, task=(*earlier, replace(last, at=at, yaw=yaw)))


def _extended(zone: Zone, mask: OccupancyMap, grid: OccupancyMap) -> Zone:
    if zone.mask is None:
        return replace(zone, mask=mask)
    first, second = (
        overlapped_pixels(Zone(mask=each, threshold=zone.threshold), grid)
        for each in (zone.mask, mask)
    )
    return replace(zone, mask=replace(grid, values=(first | second) * np.int8(OCCUPIED)))


def _same_mask(first: OccupancyMap, second: OccupancyMap) -> bool:
    same_place = (first.resolution, first.origin) == (second.resolution, second.origin)
    return same_place and np.array_equal(first.values, second.values)


def _check_finite(what: str, *numbers: float) -> None:
    if not all(map(math.isfinite, numbers)):
        raise InputError(f"{what} is not finite. Give metres and radians in the map frame")
