"""A small room for missions: east along the south wall to pick, then north to drop."""

import numpy as np
import yaml

from clmdp_ros.scenario.map_file import save_mask
from clmdp_ros.scenario.occupancy import FREE, OCCUPIED, OccupancyMap
from clmdp_ros.scenario.scenario_file import load_scenario

START = (0.75, 0.75)
PICK = (3.75, 0.75)
DROP = (3.75, 3.25)
SHELF = (1.5, 3.0)
ON_THE_WAY = (2.25, 0.75)


def square(centre, side):
    x, y = centre
    return [
        [x + side * dx / 2, y + side * dy / 2] for dx, dy in ((-1, -1), (1, -1), (1, 1), (-1, 1))
    ]


def write_room(folder, **changes):
    """The scenario of a 5 x 4 m room with a 2 m shelf in its north-west corner."""
    pixels = np.full((80, 100), OCCUPIED, dtype=np.int8)
    pixels[1:-1, 1:-1] = FREE
    pixels[40:, :48] = OCCUPIED
    save_mask(folder / "room.yaml", OccupancyMap(pixels, 0.05, (0.0, 0.0)))
    scenario = {
        "map": "room.yaml",
        "cell_size": 0.5,
        "robot": {"radius": 0.15, "slip": 0.05},
        "start": [*START, 0.0],
        "task": [{"action": "pick", "at": list(PICK)}, {"action": "drop", "at": list(DROP)}],
        "zones": {"spill": {"polygons": [square((4.65, 3.65), 0.7)]}},
        "objectives": {"time": {"cost": 1}, "damage": {"zone": "spill", "cost": 10}},
        "contexts": [{"name": "careful", "order": ["damage", "time"]}],
        **changes,
    }
    path = folder / "room.scenario.yaml"
    given = {key: value for key, value in scenario.items() if value is not None}
    path.write_text(yaml.safe_dump(given, sort_keys=False))
    return load_scenario(path)
