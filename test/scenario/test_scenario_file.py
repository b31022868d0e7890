import math
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from saved_files import SCENARIO, edited, edits_of, meaning, write_scenario

from clmdp_ros.errors import InputError, InputWarning
from clmdp_ros.floor.planning import plan
from clmdp_ros.scenario.scenario import Condition, ContextRule, Objective, Stop
from clmdp_ros.scenario.scenario_file import load_scenario, save_scenario

VERSION_1 = Path(__file__).parents[1] / "fixtures" / "version_1" / "scenario.yaml"
SMALLEST = "map: map.yaml\nstart: [1, 1]\ntask: [{action: visit, at: [2, 2]}]\n"
SQUARE = "[[2, 0], [3.5, 0], [3.5, 2], [2, 2]]"


def test_version_1_keeps_its_meaning():
    scenario = load_scenario(VERSION_1)
    assert (scenario.cell_size, scenario.radius, scenario.slip) == (0.5, 0.2, 0.05)
    assert scenario.allow_unknown
    assert scenario.start == (0.75, 0.75, 1.5)
    assert scenario.task == (
        Stop("pick", (0.75, 2.25)),
        Stop("visit", (2.25, 2.25)),
        Stop("drop", (3.25, 0.75), -1.5),
    )
    wet, slow, pit, ramp, chute = scenario.zones.values()
    assert wet.polygons == (((1, 0), (2, 0), (2, 1), (1, 1)),)
    assert np.argwhere(wet.mask.values >= wet.threshold).tolist() == [[0, 4], [1, 4]]
    assert np.argwhere(slow.mask.values >= slow.threshold).tolist() == [[4, 5], [4, 6]]
    assert (pit.keep_out, ramp.one_way, chute.one_way) == (True, 0, -1.57)
    assert scenario.objectives == (
        Objective("time", 1, slack=2),
        Objective("damage", 10, Condition("wet", carrying=True), slack=0.5),
        Objective("straying", 0.25, Condition(outside="ramp"), slack=0.5),
    )
    when = (Condition("wet", carrying=True), Condition("slow", outside="chute"))
    assert scenario.contexts == (
        ContextRule("caution", ("damage", "time", "straying"), when, {"damage": 15}),
        ContextRule("normal", ("time", "damage", "straying")),
        ContextRule("empty", ("straying", "time", "damage"), (Condition(carrying=False),)),
    )
    assert np.isfinite(plan(scenario).policy.expected).all()


def test_a_saved_scenario_reads_back_from_another_folder(tmp_path):
    scenario = load_scenario(VERSION_1)
    zones = {**scenario.zones, "../no: 1": scenario.zones["slow"], "5e-2": scenario.zones["pit"]}
    scenario = replace(scenario, zones=zones)
    save_scenario(scenario, tmp_path / "new" / "saved.yaml")
    assert meaning(load_scenario(tmp_path / "new" / "saved.yaml")) == meaning(scenario)
    assert [path.name for path in tmp_path.iterdir()] == ["new"]


def test_defaults(tmp_path):
    scenario = load_scenario(write_scenario(tmp_path, text=SMALLEST + "zones:\nslack: 2"))
    assert (scenario.cell_size, scenario.radius, scenario.slip) == (0.5, 0.22, 0.1)
    assert (scenario.start, scenario.zones, scenario.allow_unknown) == ((1, 1, 0), {}, False)
    assert scenario.objectives == (Objective("time", 1),)
    assert scenario.contexts == (ContextRule("normal", ("time",)),)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("cell_size: 0.5", "cell_size: 5e-1"),
        ("cell_size: 0.5", "cell_size: ' 0.5'"),
        ("cell_size: 0.5", "cell_size: 0,5"),
        ("cell_size: 0.5", "Cell_Size:\N{NO-BREAK SPACE}+.5"),
        ("map: map.yaml", "---\n\nmap: .\\map.yaml"),
        ("action: pick", "ACTION: Pick"),
        ("carrying: true", "carrying: Yes"),
        ("zone: slippery", "zone: SLIPPERY"),
        ("[0.75, 0.75, 0.0]", "[0.75,0.75]"),
        (f"[{SQUARE}]", SQUARE),
        ("[2, 2]]", "[2, 2], [2, 2], [2, 0]]"),
        ("{radius: 0.22, slip: 0.1}", "{<<: &small {radius: 0.1, slip: 0.1}, radius: 0.22}"),
        ("when: {carrying: true}", "when: [{carrying: true}]"),
    ],
)
def test_other_spellings_mean_the_same(tmp_path, old, new):
    clean = meaning(load_scenario(write_scenario(tmp_path)))
    assert meaning(load_scenario(write_scenario(tmp_path, (old, new)))) == clean


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    path = write_scenario(tmp_path)
    clean = meaning(load_scenario(path))
    path.write_bytes(f"# Büro\n{SCENARIO}".replace("\n", line_end).encode(encoding))
    assert meaning(load_scenario(path)) == clean


def test_a_name_in_a_legacy_code_page_is_not_guessed_at(tmp_path):
    path = write_scenario(tmp_path)
    path.write_bytes(SCENARIO.replace("worker", "Büro").encode("cp1252"))
    with pytest.raises(InputError, match=r"line 18.*Save the file as UTF-8"):
        load_scenario(path)


@pytest.mark.parametrize("name", ["no", "On", "012", "1.50", "null", "2026-01-02", "Büro Süd"])
def test_names_stay_as_they_were_typed(tmp_path, name):
    scenario = load_scenario(write_scenario(tmp_path, ("slippery", name), ("disturbance", name)))
    assert name in scenario.zones
    assert scenario.contexts[2].order[0] == scenario.objectives[2].name == name
    assert scenario.objectives[1].where.zone == name


@pytest.mark.parametrize("word", ["north-west", "North West", "northwest", "NW"])
def test_a_direction_in_words(tmp_path, word):
    path = write_scenario(tmp_path, ("slippery: {", f"slippery: {{one_way: {word}, "))
    assert load_scenario(path).zones["slippery"].one_way == pytest.approx(0.75 * math.pi)


def test_a_load_that_is_never_picked_is_warned_of(tmp_path):
    with pytest.warns(InputWarning, match="task: the robot never drives with a load"):
        load_scenario(write_scenario(tmp_path, ("pick", "visit")))


def test_a_heading_in_degrees_is_warned_of(tmp_path):
    with pytest.warns(InputWarning, match=r"start\[2\].*For 90 degrees, write 1.5708"):
        load_scenario(write_scenario(tmp_path, ("0.75, 0.0]", "0.75, 90]")))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "cell_size",
            "cellsize",
            "line 2: cellsize: unknown key 'cellsize'. Did you mean 'cell_si",
        ),
        ("radius", "raduis", "robot.raduis: unknown key 'raduis'. Did you mean 'radius'?"),
        ("cell_size: 0.5", "radius: 0.2", "radius: belongs under robot"),
        ("robot", "Cell_size: 1\nrobot", "line 3: Cell_size: is given twice, first on line 2"),
        ("corridor: {", "Slippery: {", "zones.Slippery: is given twice"),
        ("name: worker", "name: Normal", "contexts[2]: the name 'Normal' is given twice"),
        ("zone: slippery", "zone: slipery", "unknown zone 'slipery'. Did you mean 'slippery'?"),
        ("zone: slippery", "zone: ", "objectives.damage.zone: has no value"),
        ("{damage: 15}", "{noise: 15}", "'noise'. Choose from time, damage, disturbance"),
        ("[time, damage, ", "[time, time, ", "order[1]: 'time' is given twice"),
        ("cost: 10", "cost: -10", "objectives.damage.cost: -10 is negative"),
        ("cost: 10", "cost: .inf", "damage.cost: '.inf' is not a finite number"),
        ("cost: 10", "cost: nan", "damage.cost: 'nan' is not a finite number"),
        ("cost: 10", "cost: 1e999", "damage.cost: '1e999' is too large"),
        ("cost: 10", "cost: '1,000'", "'1,000' is ambiguous. Write 1.000 or 1000"),
        ("cost: 10", "cost: true", "damage.cost: 'true' is not a finite number"),
        ("cell_size: 0.5", "cell_size: 0", "cell_size: 0 is out of range"),
        ("slip: 0.1", "slip: 0.5", "robot.slip: 0.5 is out of range"),
        ("0.22", "0,22", "robot: 22 stands alone. Write decimals with a point"),
        ("[0.75, 1.25]", "[0,75, 1]", "task[0].at: needs the form"),
        ("action: pick", "action: grab", "unknown action 'grab'. Choose from pick, drop, visit"),
        ("carrying: true, cost", "carrying: ture, cost", "'ture' is neither true nor false"),
        ("start: [0.75, 0.75, 0.0]\n", "", "the key 'start' is missing"),
        (
            "[3.5, 2], [2, 2]",
            "[2, 2], [3.5, 2]",
            "slippery.polygons[0]: the polygon crosses itself",
        ),
        ("[3.5, 0], [3.5, 2], [2, 2]", "[3, 1], [4, 2]", "the corners lie on one line"),
        (", [3.5, 2], [2, 2]", "", "at least three different corners"),
        ("when: {carrying: true}, ", "", "'caution' and 'normal' both lack 'when'"),
        ("{carrying: true}", "{}", "contexts[0].when: tests nothing"),
        ("{zone: corridor}", "{zone: corridor, outside: corridor}", "both in and outside"),
        ("map: map.yaml", "map: mop.yaml", "no such file. Did you mean 'map.yaml'?"),
        ("map: map.yaml", "image: map.pgm", "is a map, not a scenario"),
        ("cell_size: 0.5", "version: 2\nlifts: 3", "version: 2 is newer than 1"),
        ("slip: 0.1}", "slip: 0.1", "is not valid YAML"),
        ("  time:", "\ttime:", "Replace the tabs with spaces"),
        ("map: map.yaml", r'map: ".\map.yaml"', "backslashes in single quotes"),
        ("at: [0.75, 1.25]", "at: (0.75, 1.25)", "task[0]: has round brackets"),
        ("{cost: 1}", "{cost:1}", "'cost:1' needs a space after the colon"),
        ("zones:", "---\nzones:", "a second document"),
        (SCENARIO, "# nothing\n", "is empty"),
        ("cell_size: 0.5", "cell_size: &a [*a]", "limit of 200,000 values"),
        ("0.5", "[" * 100, "nested deeper than the limit of 20"),
        ("cell_size: 0.5", "#" * 2_000_000, "larger than the limit of 2 MB"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_gives_one_line_with_the_file_the_key_and_the_cure(tmp_path, old, new, message):
    with pytest.raises(InputError, match=rf"^[^\n]*scenario\.yaml.*{re.escape(message)}[^\n]*$"):
        load_scenario(write_scenario(tmp_path, (old, new)))


def test_aliases_are_counted_without_being_written_out(tmp_path):
    levels = [f"- &a{level + 1} [{f'*a{level}, ' * 10}]" for level in range(15)]
    with pytest.raises(InputError, match="limit of 200,000 values, aliases included"):
        load_scenario(write_scenario(tmp_path, text="\n".join(["- &a0 x", *levels])))


def test_a_concave_polygon_with_edges_in_line_is_sound(tmp_path):
    u_shape = "[[0, 0], [1, 0], [3, 0], [3, 2], [2, 2], [2, 1], [1, 1], [1, 2], [0, 2]]"
    scenario = load_scenario(write_scenario(tmp_path, (SQUARE, u_shape)))
    assert len(scenario.zones["slippery"].polygons[0]) == 9


def test_contexts_that_are_yet_to_be_learned_need_no_rule(tmp_path):
    path = write_scenario(tmp_path, ("when: {carrying: true}, ", ""))
    contexts = load_scenario(path, require_rules=False).contexts
    assert [bool(context.when) for context in contexts] == [False, False, True]


@settings(max_examples=300)
@given(edits_of(SCENARIO))
def test_an_edited_scenario_gives_a_clear_error_or_saves_and_reads_back(tmp_path_factory, edits):
    folder = tmp_path_factory.getbasetemp() / "edited"
    folder.mkdir(exist_ok=True)
    scenario = None
    with suppress(InputError):
        scenario = load_scenario(write_scenario(folder, text=edited(SCENARIO, edits)))
    if scenario:
        save_scenario(scenario, folder / "saved.yaml")
        assert meaning(load_scenario(folder / "saved.yaml")) == meaning(scenario)


def test_a_policy_given_as_the_scenario_is_called_one(tmp_path):
    with pytest.raises(InputError, match=r"is a stored policy\. Name the scenario"):
        load_scenario(tmp_path / "policy.npz")


def test_a_bracket_left_open_at_the_end_is_shown_where_it_opens(tmp_path):
    (tmp_path / "open.yaml").write_text("map: map.yaml\nflags: [visitors\n\n")
    with pytest.raises(InputError, match=r"line 2: 'flags: \[visitors' is not valid YAML"):
        load_scenario(tmp_path / "open.yaml")
