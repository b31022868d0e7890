import pytest
from room import write_room

from clmdp_ros.errors import InputError
from clmdp_ros.scenario.scenario_file import load_scenario
from clmdp_ros.scenario.zone_edit import add_polygon

TRIANGLE = ((1.0, 1.0), (2.0, 1.0), (2.0, 1.5))
OLD = "[[3, 1], [4, 1], [4, 2]]"
HEAD = "# Café, ground floor\nmap: room.yaml  # the map\nstart: [0.75, 0.75]\n"
TAIL = "task:\n  - {action: visit, at: [3.75, 0.75]}  # the bar\n# The end"

LAYOUTS = {
    "no zones": ("", 0),
    "zones left empty": ("zones:  # none yet\n", 0),
    "empty braces": ("zones: {}\n", 0),
    "another zone, in flow": (f"zones: {{dry: {{polygons: [{OLD}]}}, }}\n", 0),
    "another zone, in a block": (f"zones:\n    dry:\n      polygons: [{OLD}]  # dry\n", 0),
    "zone left empty": ("zones:\n  wet:\n  dry: {}\n", 0),
    "zone with no polygons": ("zones:\n  wet: {one_way: east}\n", 0),
    "empty list": ("zones:\n  wet:\n    polygons: []  # to do\n", 0),
    "flow list": (f"zones:\n  wet: {{polygons: [{OLD}]}}  # wet\n", 1),
    "other letter case": (f"Zones:\n  WET: {{Polygons: [{OLD}]}}\n", 1),
    "lone polygon": (f"zones:\n  wet: {{polygons: {OLD}}}\n", 1),
    "block list": (f"zones:\n  wet:\n    polygons:\n      - {OLD}  # old\n    one_way: 0\n", 1),
    "as a library dumps it": (
        "zones:\n  wet:\n    polygons:\n    - - [3, 1]\n      - [4, 1]\n      - - 4\n        - 2\n",
        1,
    ),
    "lone polygon in a block": (
        "zones:\n  wet:\n    polygons:\n      - [3, 1]  # door\n      - [4, 1]\n      - [4, 2]\n",
        1,
    ),
}


@pytest.fixture
def path(tmp_path):
    return write_room(tmp_path).path


def is_subsequence(part, whole):
    rest = iter(whole)
    return all(letter in rest for letter in part)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_polygon_is_added_and_no_character_is_lost(path, layout):
    zones, count = LAYOUTS[layout]
    before = HEAD + zones + TAIL
    path.write_text(before, encoding="utf-8")
    add_polygon(path, "wet", TRIANGLE)
    saved = {name.lower(): zone for name, zone in load_scenario(path).zones.items()}
    assert saved["wet"].polygons[count:] == (TRIANGLE,)
    assert is_subsequence(before, path.read_text(encoding="utf-8"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_encoding_and_line_ends_are_kept(path, encoding):
    before = (HEAD + TAIL + "\n").replace("\n", "\r\n")
    path.write_bytes(before.encode(encoding))
    add_polygon(path, "wet", TRIANGLE)
    after = path.read_bytes().decode(encoding)
    assert is_subsequence(before, after)
    assert after.count("\n") == after.count("\r\n")
    assert load_scenario(path).zones["wet"].polygons == (TRIANGLE,)


@pytest.mark.parametrize("name", ["wet floor: east", "entrée", "no", "#1", "{x}"])
def test_a_name_stays_text(path, name):
    add_polygon(path, name, TRIANGLE)
    assert list(load_scenario(path).zones) == ["spill", name]


@pytest.mark.parametrize(
    ("zones", "corners", "words"),
    [
        ("", TRIANGLE[:2], "three different corners"),
        ("", [(0, 0), (1, 1), (1, 0), (0, 1)], "crosses itself"),
        (f"zones:\n  wet: &both {{polygons: [{OLD}]}}\n  dry: *both\n", TRIANGLE, "by hand"),
    ],
)
def test_a_refusal_leaves_the_folder_as_it_was(path, zones, corners, words):
    path.write_text(HEAD + zones + TAIL, encoding="utf-8")
    before = {file: file.read_bytes() for file in path.parent.iterdir()}
    with pytest.raises(InputError, match=words):
        add_polygon(path, "wet", corners)
    assert {file: file.read_bytes() for file in path.parent.iterdir()} == before
