"""A scenario, and what has changed on its floor since it was read."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from clmdp_ros.errors import InputError
from clmdp_ros.scenario.occupancy import OCCUPIED, UNKNOWN, OccupancyMap
from clmdp_ros.scenario.scenario import Point, Scenario, Zone
from clmdp_ros.scenario.scenario_file import load_scenario
from clmdp_ros.scenario.zones import overlapped_pixels


@dataclass(frozen=True, eq=False)
class LiveFloor:
    """Each method returns a changed copy, or the floor itself if nothing changes.

    written: the scenario of the file, with the latest destination.
    masks: by zone, the area that has been added to it.
    blocked: the places not to enter, and until when, in seconds.
    """

    written: Scenario
    masks: Mapping[str, OccupancyMap] = field(default_factory=dict)
    blocked: Mapping[Point, float] = field(default_factory=dict)

    @cached_property
    def scenario(self) -> Scenario:
        """The scenario as it stands now."""
        zones = dict(self.written.zones)
        for name, mask in self.masks.items():
            zones[name] = _extended(zones[name], mask, self.written.map)
        return replace(self.written, zones=zones)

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
        *earlier, last = self.written.task
        task = (*earlier, replace(last, at=at, yaw=yaw))
        return replace(self, written=replace(self.written, task=task))

    def with_blocked(self, place: Point, until: float) -> LiveFloor:
        """Keep out of the cell at a place."""
        _check_finite("the unreachable place", *place)
        return replace(self, blocked={**self.blocked, place: until})

    def without_expired(self, now: float) -> LiveFloor:
        """Open the blocked places whose time is up."""
        blocked = {place: until for place, until in self.blocked.items() if until > now}
        return self if len(blocked) == len(self.blocked) else replace(self, blocked=blocked)

    def reloaded(self) -> LiveFloor:
        """Read the files again. A spill or an obstacle is still there, so only the goal is lost."""
        written = load_scenario(self.written.path)
        masks = {name: mask for name, mask in self.masks.items() if name in written.zones}
        return LiveFloor(written, masks, self.blocked)


def checked_mask(
    values: ArrayLike, shape: tuple[int, int], resolution: float, origin: Point
) -> OccupancyMap:
    """A mask from the fields of an OccupancyGrid. One without pixels covers nothing."""
    pixels = np.asarray(values, dtype=np.int8)
    if pixels.size != math.prod(shape):
        raise InputError(
            f"the mask has {pixels.size} values for {shape[1]} x {shape[0]} pixels. "
            "Correct info.width and info.height"
        )
    _check_finite("the mask's origin or resolution", *origin, resolution)
    if pixels.size and resolution < 1e-3:
        raise InputError(f"the mask's resolution is {resolution:g}. Give it in metres a pixel")
    if ((pixels < UNKNOWN) | (pixels > OCCUPIED)).any():
        raise InputError("the mask has values outside -1 to 100. Use 100 for the zone, 0 elsewhere")
    # The message holds a float32, in which 0.05 would drift off the map's pixels.
    return OccupancyMap(pixels.reshape(shape), float(f"{resolution:.7g}"), origin)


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
