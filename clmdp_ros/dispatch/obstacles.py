"""What Nav2's global costmap knows and the map does not, remembered until it is seen to be gone."""

from __future__ import annotations

import math
from collections import deque

import numpy as np
from scipy.ndimage import maximum_filter

from clmdp_ros.arrays import BoolArray, IntArray
from clmdp_ros.dispatch.pixels import NO_PIXELS, centres, pixels_at, within
from clmdp_ros.scenario.occupancy import OCCUPIED, UNKNOWN, OccupancyMap
from clmdp_ros.scenario.scenario import Point, Scenario

SENSOR_RANGE = 2.5  # Metres within which Nav2's stock costmap marks obstacles.

_WALL_NOISE = 0.2  # Metres by which a localiser's error can shift a mapped wall.
_JITTER = 0.11  # Metres by which the marks of a standing thing move from scan to scan.
_LOOK_SECONDS = 0.8  # Between two looks, a person who walks moves further than that.
_SILENCE_SECONDS = 2.5  # A costmap that nothing has replaced for this long is a second look.
_SURE_SHARE = 0.9  # Of the sensor's range. The costmap is older than the robot's pose.
_MASK_ECHOES = 10  # Costmaps in which a keep-out mask may linger after it was withdrawn.


class ObstacleMemory:
    """Two looks in a row make an obstacle, and two with the place in view and free remove it.

    That the costmap no longer shows one proves nothing, since Nav2's recoveries wipe it.
    All sets are of the map's pixels.

    shown: lethal in the latest costmap, and explained by neither the map nor our keep-out mask.
    known: what has been learned.
    trusted: all of that but what a robot was sent to look at again. Policies go round it.
    present: what is trusted or shown. Served paths go round it.
    """

    def __init__(
        self, scenario: Scenario, sensor_range: float = SENSOR_RANGE, known: IntArray = NO_PIXELS
    ) -> None:
        self._grid = grid = scenario.map
        self._sight = _SURE_SHARE * sensor_range
        self._radius = scenario.radius
        self._jitter = max(_JITTER, 1.01 * grid.resolution)
        walls = grid.values == OCCUPIED
        self._walls = walls.ravel()
        mapped = walls if scenario.allow_unknown else walls | (grid.values == UNKNOWN)
        self._mapped, self._near_mapped = mapped.ravel(), self._grown(mapped, _WALL_NOISE)
        self._masks: deque[tuple[float, BoolArray]] = deque()
        self._costmaps = 0
        self.shown = self.known = self.trusted = self.present = known
        self._doubted = self._shown_before = self._missed_before = NO_PIXELS
        self._seen_at = np.zeros(grid.values.size)
        self._looked_at = self._heard_at = -math.inf

    def ignore(self, mask: OccupancyMap) -> None:
        """Take this keep-out mask, on the map's pixels, as the one that Nav2 now paints."""
        if self._masks:
            self._masks[-1] = (self._costmaps + _MASK_ECHOES, self._masks[-1][1])
        self._masks.append((math.inf, self._grown(mask.values == OCCUPIED, self._grid.resolution)))
        if len(self._masks) > _MASK_ECHOES:
            (_, oldest), (until, second) = self._masks.popleft(), self._masks.popleft()
            self._masks.appendleft((until, oldest | second))

    def see(self, costmap: OccupancyMap, now: float, robot: Point | None) -> None:
        """Take in a costmap of any size and origin. With no robot, all of it counts as in view."""
        self._costmaps += 1
        while self._masks and self._masks[0][0] < self._costmaps:
            self._masks.popleft()
        lethal = pixels_at(self._grid, centres(costmap, np.flatnonzero(costmap.values == OCCUPIED)))
        lethal = lethal[~self._mapped[lethal]]
        for _, mask in self._masks:
            lethal = lethal[~mask[lethal]]
        # An obstacle that reaches a wall does so all the way, or a small robot would try the gap.
        places, clear = centres(self._grid, lethal), ~self._near_mapped[lethal]
        lethal = lethal[clear | within(places, places[clear], _WALL_NOISE + self._grid.resolution)]
        self.shown = self._not_under(robot, np.unique(lethal))
        self._heard_at = now
        if now - self._looked_at >= _LOOK_SECONDS:
            self._look(now, robot)
        self._sum_up()

    def settle(self, now: float, robot: Point | None) -> None:
        """Call now and then, for a costmap that is published only when it changes."""
        if _SILENCE_SECONDS <= now - self._heard_at < math.inf:
            self._heard_at = -math.inf
            self._look(now, robot)
            self._look(now, robot)
            self._sum_up()

    def unseen_since(self, time: float) -> IntArray:
        """The trusted pixels that the robot has not had in view since then."""
        return self.trusted[self._seen_at[self.trusted] < time]

    def unshown(self) -> IntArray:
        """The trusted pixels that rest on memory alone."""
        return self.gone(self.trusted, self.shown)

    def doubt(self, pixels: IntArray) -> None:
        """Stop trusting these until they are seen again."""
        self._doubted = np.union1d(self._doubted, pixels)
        self._sum_up()

    def trust_all(self) -> None:
        self._doubted = NO_PIXELS
        self._sum_up()

    def gone(self, pixels: IntArray, present: IntArray) -> IntArray:
        """Those of the pixels that have none of the present ones beside them."""
        pixels = np.setdiff1d(pixels, present, assume_unique=True)
        return pixels[~self._beside(pixels, present)]

    def _sum_up(self) -> None:
        self.trusted = np.setdiff1d(self.known, self._doubted, assume_unique=True)
        present = np.union1d(self.trusted, self.shown)
        if not np.array_equal(present, self.present):
            self.present = present

    def _look(self, now: float, robot: Point | None) -> None:
        lasting = self.shown[self._beside(self.shown, self._shown_before)]
        self._seen_at[np.setdiff1d(lasting, self.known, assume_unique=True)] = now
        known = self._not_under(robot, np.union1d(self.known, lasting))
        marked = self._beside(known, self.shown)
        seen = self._in_view(known[marked], robot, NO_PIXELS)
        missed = self._in_view(known[~marked], robot, self.shown)
        self._seen_at[seen] = now
        self.known = np.setdiff1d(known, np.intersect1d(missed, self._missed_before))
        self._doubted = np.setdiff1d(np.intersect1d(self._doubted, self.known), seen)
        self._shown_before, self._missed_before, self._looked_at = self.shown, missed, now

    def _in_view(self, pixels: IntArray, robot: Point | None, screens: IntArray) -> IntArray:
        """Those that are in range, and behind neither a wall nor one of the screens."""
        if robot is None or not len(pixels):
            return pixels
        grid = self._grid
        rays = centres(grid, pixels) - robot
        near = np.hypot(*rays.T) <= self._sight
        shares = np.linspace(0, 1, math.ceil(2 * self._sight / grid.resolution) + 1)
        crossed = pixels_at(grid, robot + shares[:, None, None] * rays[near])
        # A lidar leaves gaps in a face, through which it has not looked.
        width = grid.values.shape[1]
        screens = (screens[:, None] + [0, -1, 1, -width, width]).ravel()
        hidden = (self._walls[crossed] | np.isin(crossed, screens)).any(axis=0)
        return np.asarray(pixels[near][~hidden])

    def _not_under(self, robot: Point | None, pixels: IntArray) -> IntArray:
        """Where the robot stands there is nothing else, whatever was marked there."""
        if robot is None:
            return pixels
        apart = np.hypot(*(centres(self._grid, pixels) - robot).T)
        return np.asarray(pixels[apart > self._radius - self._grid.resolution])

    def _beside(self, pixels: IntArray, others: IntArray) -> BoolArray:
        return within(centres(self._grid, pixels), centres(self._grid, others), self._jitter)

    def _grown(self, flags: BoolArray, metres: float) -> BoolArray:
        """Flattened. The map's rim is always set, for what lies beyond it."""
        side = 2 * math.ceil(metres / self._grid.resolution - 1e-6) + 1
        return np.asarray(maximum_filter(flags, side, mode="constant", cval=True)).ravel()
