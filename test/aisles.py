"""A hall with an island in it: a short aisle to the south, and a longer one to the north."""

import warnings
from dataclasses import replace

import numpy as np
import yaml

from clmdp_ros.scenario.map_file import save_mask
from clmdp_ros.scenario.occupancy import FREE, OCCUPIED, OccupancyMap
from clmdp_ros.scenario.scenario_file import load_scenario

WEST, EAST = (0.75, 0.75), (9.25, 0.75)
ISLAND = (5.0, 2.0)
SOUTH_SHUT, NORTH_SHUT = (5.0, 0.0, 5.1, 1.5), (5.0, 2.5, 5.1, 4.0)
BOX = (4.8, 0.6, 5.2, 0.9)
SOUTH_AISLE = [[3.0, 0.0], [7.0, 0.0], [7.0, 1.5], [3.0, 1.5]]

WET = {
    "zones": {"wet": {"polygons": [SOUTH_AISLE]}},
    "objectives": {"time": {"cost": 1}, "harm": {"zone": "wet", "cost": 10}},
    "flags": ["visitors"],
}
CAREFUL_WHEN_ASKED = {
    **WET,
    "contexts": [
        {"name": "tour", "when": {"flag": "visitors"}, "order": ["harm", "time"]},
        {"name": "fragile", "when": {"carrying": "glass"}, "order": ["harm", "time"]},
        {"name": "normal", "order": ["time", "harm"]},
    ],
}
CAREFUL_UNLESS_LOW = {
    **WET,
    "contexts": [
        {"name": "thrift", "when": {"battery_below": "20%"}, "order": ["time", "harm"]},
        {"name": "normal", "order": ["harm", "time"]},
    ],
}


def write_aisles(folder, **changes):
    """10 x 4 m. The task is to go from WEST to EAST. A key that is None is left out."""
    pixels = np.full((80, 200), OCCUPIED, dtype=np.int8)
    pixels[1:-1, 1:-1] = FREE
    pixels[30:50, 60:140] = OCCUPIED
    save_mask(folder / "aisles.yaml", OccupancyMap(pixels, 0.05, (0.0, 0.0)))
    scenario = {
        "map": "aisles.yaml",
        "cell_size": 0.5,
        "robot": {"radius": 0.2, "slip": 0.0},
        "start": [*WEST, 0.0],
        "task": [list(EAST)],
        "places": {"west": list(WEST), "east": list(EAST)},
        **CAREFUL_WHEN_ASKED,
        **changes,
    }
    path = folder / "aisles.scenario.yaml"
    given = {key: value for key, value in scenario.items() if value is not None}
    path.write_text(yaml.safe_dump(given, sort_keys=False))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*never drives with a load")
        return load_scenario(path)


def costmap(grid, *boxes):
    """The map with lethal boxes: left, bottom, right and top."""
    values = grid.values.copy()
    for box in boxes:
        left, bottom, right, top = np.rint(np.divide(box, grid.resolution)).astype(int)
        values[bottom:top, left:right] = OCCUPIED
    return replace(grid, values=values)


def aisle_of(line):
    """Where a line that runs from west to east passes the island."""
    x, y = np.asarray(line).T
    after = int(np.argmax(x >= ISLAND[0]))
    height = np.interp(ISLAND[0], x[after - 1 : after + 1], y[after - 1 : after + 1])
    return "south" if height < ISLAND[1] else "north"
