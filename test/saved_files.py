"""Small maps and scenarios on disk, for the tests of the readers and the command line."""

import re
from dataclasses import fields, replace

import numpy as np
import yaml
from hypothesis import strategies as st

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


def meaning(scenario):
    """All that a scenario says, in a form that can be compared."""
    said = {field.name: getattr(scenario, field.name) for field in fields(scenario)}
    del said["sources"]
    zones = {
        name: (replace(zone, mask=None), zone.mask and zone.mask.values.tolist())
        for name, zone in scenario.zones.items()
    }
    return {**said, "path": None, "map_path": None, "map": scenario.map.origin, "zones": zones}


ODD_WORDS = (
    *("[]", "{}", "~", "''", "-1", "0", "1e-300", "1e12", "*a", "&a ", "<<", "? ", "!!binary "),
    *("[[]]", "{a: b}", '"\\0"', '"\\ud800"', "\t", "|\n", "%YAML 9.9\n", "mask: .", "9" * 400),
)


def _words(text):
    return re.findall(r"[\w.]+|\W", text)


def edits_of(text):
    """A strategy: one or two of the text's words, by their index, and what to put there."""
    words = _words(text)
    edit = st.tuples(
        st.sampled_from([index for index, word in enumerate(words) if word != " "]),
        st.sampled_from(ODD_WORDS) | st.sampled_from(words) | st.text(max_size=3),
    )
    return st.lists(edit, min_size=1, max_size=2)


def edited(text, edits):
    return "".join((dict(enumerate(_words(text))) | dict(edits)).values())
