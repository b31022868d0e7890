"""Small maps and scenarios on disk, for the tests of the readers and the command line."""

import numpy as np
import yaml

MAP_KEYS = {
    "image": "map.pgm",
    "resolution": 0.05,
    "origin": [0.0, 0.0, 0.0],
    "negate": 0,
    "occupied_thresh": 0.65,
    "free_thresh": 0.196,
}

SCENARIO = """\
map: map.yaml
cell_size: 0.5
robot: {radius: 0.22, slip: 0.1}
start: [0.75, 0.75, 0.0]
task:
  - {action: pick, at: [0.75, 1.25]}
  - {action: drop, at: [5.25, 1.25]}
zones:
  slippery: {polygons: [[[2, 0], [3.5, 0], [3.5, 2], [2, 2]]]}
  corridor: {polygons: [[[4, 3], [6, 3], [6, 4], [4, 4]]]}
objectives:
  time: {cost: 1}
  damage: {zone: slippery, carrying: true, cost: 10}
  disturbance: {zone: corridor, cost: 5}
contexts:
  - {name: caution, when: {carrying: true}, order: [damage, time, disturbance], costs: {damage: 15}}
  - {name: normal, order: [time, damage, disturbance]}
  - {name: worker, when: {zone: corridor}, order: [disturbance, time, damage]}
"""


def room(rows=80, columns=120):
    """The greys of a walled room, top row first: 6 x 4 m at the usual resolution."""
    return np.pad(np.full((rows - 2, columns - 2), 254, dtype=np.uint8), 1)


def pgm(greys):
    greys = np.asarray(greys, dtype=np.uint8)
    return b"P5\n%d %d\n255\n" % greys.shape[::-1] + greys.tobytes()


def write_map(folder, greys=None, name="map", **keys):
    """Write NAME.yaml, and NAME.pgm if greys are given. A key that is None is left out."""
    keys = {**MAP_KEYS, "image": f"{name}.pgm", **keys}
    if greys is not None:
        (folder / keys["image"]).write_bytes(pgm(greys))
    path = folder / f"{name}.yaml"
    given = {key: value for key, value in keys.items() if value is not None}
    path.write_text(yaml.safe_dump(given, allow_unicode=True, sort_keys=False), encoding="utf-8")
    return path


def write_scenario(folder, *replacements, text=SCENARIO):
    """Write scenario.yaml with each (old, new) replaced, and the room unless there is a map."""
    if not (folder / "map.yaml").exists():
        write_map(folder, room())
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    (folder / "scenario.yaml").write_text(text, encoding="utf-8")
    return folder / "scenario.yaml"
