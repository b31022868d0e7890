"""Floors made in memory, and measures of them that share no code with the package."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy import ndimage
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from clmdp_ros.scenario.occupancy import FREE, OCCUPIED, OccupancyMap
from clmdp_ros.scenario.scenario import Condition, ContextRule, Objective, Scenario, Stop, Zone
from clmdp_ros.scenario.zones import contains


def scenario_on(grid, start=(0, 0), stops=((0, 0),), **changes):
    """A robot that picks and drops in turn, and minds nothing but time."""
    fields = {
        "path": Path("floor.scenario.yaml"),
        "map_path": Path("floor.yaml"),
        "map": grid,
        "cell_size": 0.5,
        "radius": 0.22,
        "slip": 0.1,
        "start": (*map(float, start), 0.0),
        "task": tuple(
            Stop(("pick", "drop")[index % 2], tuple(map(float, at)))
            for index, at in enumerate(stops)
        ),
        "zones": {},
        "objectives": (Objective("time", 1.0),),
        "contexts": (ContextRule("normal", ("time",)),),
    }
    return Scenario(**{**fields, **changes})


def priced(scenario, wet=(), quiet=(), **changes):
    """With the objectives and ranks that `clmdp init` writes, and zones of these boxes."""
    is_wet, is_quiet = Condition(zone="wet"), Condition(zone="quiet")
    fields = {
        "zones": {
            name: Zone(polygons=tuple(corners(*each) for each in boxes))
            for name, boxes in (("wet", wet), ("quiet", quiet))
        },
        "objectives": (
            Objective("time", 1.0),
            Objective("damage", 10.0, is_wet),
            Objective("noise", 5.0, is_quiet),
        ),
        "contexts": (
            ContextRule("caution", ("damage", "time", "noise"), (is_wet,)),
            ContextRule("worker", ("noise", "time", "damage"), (is_quiet,)),
            ContextRule("normal", ("time", "damage", "noise")),
        ),
    }
    return replace(scenario, **{**fields, **changes})


def metres_in(zone, lines):
    """From samples 2 mm apart."""
    sides = [along(side, 0.002) for line in lines for side in pairwise(line)]
    return sum(contains(zone, side).mean() * np.hypot(*(side[-1] - side[0])) for side in sides)


def corners(left, bottom, right, top):
    return (left, bottom), (right, bottom), (right, top), (left, top)


def box(left, bottom, right, top, **kind):
    return Zone(polygons=(corners(left, bottom, right, top),), **kind)


def room(width, height, *walls, resolution=0.05, origin=(0.0, 0.0)):
    """A free rectangle with walls, each given as left, bottom, right and top."""
    shape = round(height / resolution), round(width / resolution)
    grid = OccupancyMap(np.full(shape, FREE, dtype=np.int8), resolution, origin)
    x, y = pixel_centres(grid).transpose(2, 0, 1)
    for left, bottom, right, top in walls:
        grid.values[(x > left) & (x < right) & (y > bottom) & (y < top)] = OCCUPIED
    return grid


def pixel_centres(grid):
    row, column = np.indices(grid.values.shape)
    return grid.origin + (np.dstack([column, row]) + 0.5) * grid.resolution


def along(corners, step):
    """Points on a line with corners, at most `step` apart."""
    return np.concatenate(
        [
            np.linspace(a, b, int(np.hypot(*np.subtract(b, a)) / step) + 2)
            for a, b in pairwise(corners)
        ]
    )


def carve(grid, corners, width):
    """Free just the pixels that a disc of that width touches as it follows the line."""
    centres = pixel_centres(grid)
    for point in along(corners, 0.005):
        column, row = (point - grid.origin) / grid.resolution
        reach = width / grid.resolution / 2 + 2
        near = tuple(slice(max(0, int(at - reach)), int(at + reach)) for at in (row, column))
        gap = np.maximum(np.abs(centres[near] - point) - grid.resolution / 2, 0)
        grid.values[near][np.hypot(gap[..., 0], gap[..., 1]) < width / 2 - 1e-9] = FREE


def clearance(grid, points):
    """Metres from each point to the nearest pixel that is not free, or to the map's edge."""
    solid = np.pad(grid.values != FREE, 1, constant_values=True)
    row, column = np.nonzero(solid)
    centres = grid.origin + (np.column_stack([column, row]) - 0.5) * grid.resolution
    nearest = cKDTree(centres, balanced_tree=False).query(points, 8)[1]
    gap = np.maximum(np.abs(centres[nearest] - points[:, None]) - grid.resolution / 2, 0)
    return np.hypot(gap[..., 0], gap[..., 1]).min(axis=1)


def least_clearance(grid, starts, ends, limit):
    """The least clearance on any of the lines, from samples 5 mm apart. Exact below `limit`."""
    lengths = np.hypot(*(ends - starts).T)
    near = clearance(grid, (starts + ends) / 2) < limit + lengths / 2
    if not near.any():
        return limit
    samples = [along(line, 0.005) for line in zip(starts[near], ends[near], strict=True)]
    return clearance(grid, np.concatenate(samples)).min()


def drivable(grid, radius):
    """By pixel, 0 or the number of the connected floor on whose centres the robot can stand."""
    free = grid.values == FREE
    rough = ndimage.distance_transform_edt(np.pad(free, 1))[1:-1, 1:-1] * grid.resolution
    fits = rough >= radius + grid.resolution
    unsure = free & ~fits & (rough >= radius)
    fits[unsure] = clearance(grid, pixel_centres(grid)[unsure]) >= radius
    return ndimage.label(fits)[0]


def floor_around(grid, radius, place):
    """The centres of the drivable pixels that lie on the same floor as a place.

    Each pixel goes with the nearest floor that has 10 cm to spare, and those do not join up through
    tighter passages.
    """
    floors, roomy = drivable(grid, radius), drivable(grid, radius + 0.05)
    nearest = tuple(ndimage.distance_transform_edt(roomy == 0, return_indices=True)[1])
    column, row = ((np.array(place) - grid.origin) / grid.resolution).astype(int)
    own = (roomy[nearest] == roomy[nearest][row, column]) & (floors == floors[nearest][row, column])
    return pixel_centres(grid)[own]


def moves(cells):
    """The two ends of every move."""
    cell, slot = np.nonzero(cells.neighbours >= 0)
    return cell, cells.neighbours[cell, slot]


def move_graph(cells):
    first, second = moves(cells)
    lengths = np.hypot(*(cells.points[first] - cells.points[second]).T)
    return csr_matrix((lengths, (first, second)), shape=(len(cells),) * 2)


def random_floor(rng):
    """About 6 x 5 m with thin walls at any angle, doors, blocks and specks."""
    resolution = rng.choice([0.03, 0.05, 0.05, 0.1])
    origin = tuple(rng.uniform(-20, 20, 2))
    size = rng.uniform(5, 7), rng.uniform(4, 6)
    grid = room(*size, resolution=resolution, origin=origin)
    centres = pixel_centres(grid)
    for _ in range(rng.integers(2, 9)):
        angle = rng.choice([0, np.pi / 2, rng.uniform(0, np.pi), rng.uniform(0, np.pi)])
        offsets = centres - origin - rng.uniform(0, size)
        lengthwise = np.abs(offsets @ [np.cos(angle), np.sin(angle)])
        crosswise = np.abs(offsets @ [-np.sin(angle), np.cos(angle)])
        door = rng.choice([0, rng.uniform(0.25, 0.5)])
        thickness = rng.choice([0.5 * resolution, rng.uniform(0.05, 0.4)])
        wall = (crosswise <= thickness) & (lengthwise >= door) & (lengthwise < rng.uniform(0.3, 4))
        grid.values[wall] = OCCUPIED
    specks = rng.random(grid.values.shape) < rng.uniform(0, 0.6) * resolution**2
    grid.values[specks] = rng.choice([OCCUPIED, -1], specks.sum())
    return grid


def random_scenario(seed):
    """A random floor, robot and cell size, with a task that has 10 cm to spare all the way."""
    rng = np.random.default_rng(seed)
    grid = random_floor(rng)
    radius = rng.choice([0.0, 0.105, 0.22, 0.22, rng.uniform(0.1, 0.35)])
    # Between two pixel centres the clearance can dip, by no more than half a pixel.
    floors = drivable(grid, radius + 0.05 + grid.resolution / 2)
    largest = pixel_centres(grid)[floors == np.bincount(floors[floors > 0]).argmax()]
    places = rng.choice(largest, rng.integers(2, 5))
    places += rng.uniform(-0.02, 0.02, places.shape)
    cell_size = rng.choice([0.2, 0.25, 0.5, 0.5, 1.0, 2.0, rng.uniform(0.2, 1.5)])
    return scenario_on(grid, places[0], places[1:], radius=radius, cell_size=cell_size)
