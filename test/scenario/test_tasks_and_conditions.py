import json
import math
import re
import warnings
from contextlib import suppress
from functools import partial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from saved_files import edited, edits_of, meaning, write_scenario

from clmdp_ros.errors import InputError, InputWarning
from clmdp_ros.scenario.scenario import Condition, ContextRule, Stop
from clmdp_ros.scenario.scenario_file import load_scenario, save_scenario
from clmdp_ros.scenario.task_text import read_task

FOOTPRINT = "[[0.4, 0.3], [0.4, -0.3], [-0.1, -0.3], [-0.1, 0.3]]"
TASK = """\
task:
  - {action: pick, at: oven, load: soup}
  - {action: drop, at: table}
repeat: 2
"""
CAFE = f"""\
map: map.yaml
moves: 4
detour: 30%
robot: {{footprint: {FOOTPRINT}, loaded_radius: 0.6}}
places: {{oven: [1, 1], table: [5, 3, 1.5]}}
start: table
{TASK}zones:
  tiles: {{polygons: [[2, 0], [3, 0], [3, 2]]}}
  step: {{polygons: [[4, 0], [5, 0], [5, 2]]}}
flags: [lunch]
objectives:
  time: {{cost: 1}}
  spill: {{zone: [tiles, step], carrying: soup, cost: 4}}
  noise: {{outside: tiles, flag: lunch, cost: 2}}
contexts:
  - {{name: hot, when: {{carrying: soup}}, order: [spill], speed: 0.3}}
  - {{name: low, when: {{battery_below: 15%}}, order: [time, noise]}}
"""
DELIVERY = (Stop("pick", (1, 1), load="soup"), Stop("drop", (5, 3), 1.5))


@pytest.fixture
def cafe(tmp_path):
    def load(*replacements):
        return load_scenario(write_scenario(tmp_path, *replacements, text=CAFE))

    return load


def test_each_key_is_read(cafe):
    scenario = cafe()
    assert (scenario.moves, scenario.detour, scenario.flags) == (4, 0.3, ("lunch",))
    assert (scenario.radius, scenario.loaded_radius, scenario.start) == (0.5, 0.6, (5, 3, 1.5))
    assert (scenario.task, scenario.round_length, scenario.more_rounds) == (DELIVERY * 2, 2, 0)
    assert [each.where for each in scenario.objectives[1:]] == [
        Condition(zone=("tiles", "step"), carrying="soup"),
        Condition(outside="tiles", flag="lunch"),
    ]
    assert scenario.contexts == (
        ContextRule("hot", ("spill", "time", "noise"), (Condition(carrying="soup"),), speed=0.3),
        ContextRule("low", ("time", "noise", "spill"), (Condition(battery_below=0.15),)),
        ContextRule("normal", ("time", "spill", "noise")),
    )


@pytest.mark.parametrize(
    ("count", "planned", "more"), [("12", 12, 0), ("13", 2, 11), ("Forever", 2, math.inf)]
)
def test_only_a_few_rounds_are_written_out(cafe, tmp_path, count, planned, more):
    scenario = cafe(("repeat: 2", f"repeat: {count}"))
    assert (scenario.task, scenario.more_rounds) == (DELIVERY * planned, more)
    save_scenario(scenario, tmp_path / "saved.yaml")
    assert meaning(load_scenario(tmp_path / "saved.yaml")) == meaning(scenario)


def test_a_scenario_that_only_serves_goals_needs_no_start_or_task(cafe, tmp_path):
    scenario = cafe((f"start: table\n{TASK}", ""))
    assert (scenario.task, scenario.start) == ((), (0, 0, 0))
    save_scenario(scenario, tmp_path / "saved.yaml")
    assert meaning(load_scenario(tmp_path / "saved.yaml")) == meaning(scenario)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(("30%", share) for share in ("0.3", "30 %", "'30%'", "30,0%", "3e-1", "30\uff05")),
        ("15%", ".15"),
        (FOOTPRINT, f'" {FOOTPRINT}"'),
        ("start: table", "start: TABLE"),
        ("load: soup", "load: Soup"),
        ("flag: lunch", "flag: Lunch"),
        ("[lunch]", "lunch"),
        ("order: [spill]", "order: spill"),
        ("outside: tiles", "outside: [tiles]"),
        ("repeat: 2", "repeat: '2.0'"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_other_spellings_mean_the_same(cafe, old, new):
    assert meaning(cafe((old, new))) == meaning(cafe())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("30%", "30", "30 is read as 3000%"),
        ("loaded_radius: 0.6", "loaded_radius: 0.4", "0.4 m changes nothing"),
        ("loaded_radius", "radius", "robot.radius: is ignored, as in Nav2"),
        ("carrying: soup, cost", "carrying: suop, cost", "Did you mean 'soup'?"),
        ("at: table}", "at: table, load: tea}", "the task has not picked 'tea'"),
    ],
)
def test_a_likely_mistake_is_warned_of(cafe, old, new, message):
    with pytest.warns(InputWarning, match=re.escape(message)):
        cafe((old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("30%", "-5%", "detour: '-5%' is negative"),
        ("30%", "3 m", "is not a share"),
        ("15%", "15", "'15' is more than 100%. For per cent, write 15%"),
        ("15%", "15,5%", "5% stands alone"),
        ("moves: 4", "moves: 6", "neither 4 nor 8"),
        (FOOTPRINT, "[[1, 1], [0, 1]]", "at least three corners"),
        (FOOTPRINT, "'[[1, 1], [0, 1]'", "line 4: robot.footprint: needs a list between"),
        (FOOTPRINT, "'[[1, 1], [0, x]]'", "line 4: robot.footprint[1][1]: 'x' is not"),
        ("at: oven", "at: ovn", "unknown place 'ovn'. Did you mean 'oven'?"),
        ("start: table\n", "", "the key 'start' is missing"),
        (TASK, "repeat: 2\n", "no task to repeat"),
        *(("repeat: 2", f"repeat: {count}", "no count of rounds") for count in (0, 1.5, "true")),
        ("action: pick", "action: visit", "a visit moves no load"),
        ("load: soup", "load: true", "would not read 'true' as a kind"),
        ("[lunch]", "[lunch, late-shift]", "cannot be part of a topic's name"),
        ("[lunch]", "{lunch: true}", "needs names alone"),
        ("flags: [lunch]\n", "", "Add the line flags: [lunch]"),
        ("flag: lunch", "flag: launch", "Did you mean 'lunch'?"),
        ("[tiles, step]", "[]", "spill.zone: has no value"),
        ("speed: 0.3", "speed: 0", "speed: 0 is out of range"),
    ],
)
def test_a_mistake_names_its_cause(cafe, old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        cafe((old, new))


STOPS = [{"action": "pick", "at": "oven", "load": "soup"}, {"action": "drop", "at": [5, 3, 1.5]}]
VISIT = Stop("visit", (1, 1))


@pytest.mark.parametrize(
    ("text", "task"),
    [
        (TASK, DELIVERY * 2),
        ("\ufeff" + TASK.replace("\n", "\r\n"), DELIVERY * 2),
        (json.dumps(STOPS, separators=",:"), DELIVERY),
        (json.dumps({"task": STOPS, "repeat": None}, indent="\t"), DELIVERY),
        ("{action: visit, at: oven}", (VISIT,)),
        ('{"action": "visit", "at": "oven", "load": ""}', (VISIT,)),
        ("oven", (VISIT,)),
        ("[1, 1]", (VISIT,)),
        ("[oven, [1, 1]]", (VISIT, VISIT)),
    ],
)
def test_a_task_sent_as_text_replaces_the_task_and_its_rounds(cafe, text, task):
    scenario = read_task(text, cafe(("repeat: 2", "repeat: forever")))
    assert (scenario.task, scenario.more_rounds) == (task, 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" ", "the task: is empty"),
        ("[]", "has no stop"),
        ("cellar", "unknown place 'cellar'. Choose from oven, table"),
        ("{action: pick, at: oven", "is not valid YAML"),
        ("```yaml\n- oven\n```", "Remove the lines of backticks"),
        ('{\n// first\n"task": "oven"}', "Start a comment with #"),
        ("{repeat: 2}", "the key 'task' is missing"),
        ("[" + "oven, " * 1001 + "]", "limit of 1,000 stops"),
        ("\ud800", "control characters"),
    ],
    ids=lambda text: ascii(text[:20]),
)
def test_a_bad_task_is_refused_with_its_cause(cafe, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_task(text, cafe())


def test_a_misspelt_load_in_a_sent_task_is_warned_of(cafe):
    with pytest.warns(InputWarning, match=r"the load 'soups'\. Did you mean 'soup'"):
        read_task("{action: pick, at: oven, load: soups}", cafe())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("edited")


@settings(max_examples=200)
@given(edits_of(CAFE))
@pytest.mark.filterwarnings("ignore::clmdp_ros.errors.InputWarning")
def test_an_edited_scenario_gives_a_clear_error_or_saves_and_reads_back(folder, edits):
    scenario = None
    with suppress(InputError):
        scenario = load_scenario(write_scenario(folder, text=edited(CAFE, edits)))
    if scenario:
        save_scenario(scenario, folder / "saved.yaml")
        assert meaning(load_scenario(folder / "saved.yaml")) == meaning(scenario)


def test_an_edited_task_gives_a_clear_error_or_stops(cafe):
    scenario = cafe()

    @settings(max_examples=300)
    @given(
        st.one_of(
            st.text(max_size=20),
            *(edits_of(text).map(partial(edited, text)) for text in (TASK, json.dumps(STOPS))),
        )
    )
    def check(text):
        with suppress(InputError), warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            task = read_task(text, scenario).task
            assert task
            assert all(math.isfinite(number) for stop in task for number in stop.at)

    check()
