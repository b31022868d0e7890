import csv
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from command_line import clmdp
from PIL import Image
from saved_files import room, write_map, write_scenario

from clmdp_ros.floor.policy_file import load_policy
from clmdp_ros.scenario.scenario_file import load_scenario

# The paper's warehouse as one row, B.SS.G: the box, two slippery cells, and the goal.
ONE_ROW = """\
map: map.yaml
cell_size: 1
start: [1.5, 0.5]
task: [{action: pick, at: [0.5, 0.5]}, {action: drop, at: [5.5, 0.5]}]
zones: {slippery: {polygons: [[[2, 0], [4, 0], [4, 1], [2, 1]]]}}
objectives: {time: {cost: 1}, damage: {zone: slippery, carrying: true, cost: 10}}
contexts:
  - {name: caution, when: {zone: slippery, carrying: true}, order: [damage, time]}
  - {name: normal, order: [time, damage]}
"""
PUDDLE = """\
map: map.yaml
detour: 25%
start: [1, 1.25]
task: [{action: visit, at: [7, 1.25]}]
flags: [late]
zones: {wet: {polygons: [[[3, 0], [5, 0], [5, 2], [3, 2]]]}}
objectives: {time: {cost: 1}, damage: {zone: wet, cost: 10}}
contexts:
  - {name: hurry, when: [{battery_below: 20%}, {flag: late}], order: [time]}
  - {name: normal, order: [damage]}
"""


@pytest.fixture
def scenario(tmp_path):
    return write_scenario(tmp_path)


@pytest.fixture
def one_row(tmp_path):
    write_map(tmp_path, np.full((20, 120), 254))
    return write_scenario(tmp_path, text=ONE_ROW)


def rows_of(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_plan_writes_four_files_and_one_json_object(scenario, tmp_path):
    out = tmp_path / "new" / "out"
    outcome = clmdp("plan", scenario, "--out", out, "--json")
    result = outcome.json
    assert (outcome.code, outcome.messages) == (0, [])
    assert {path.name for path in out.iterdir()} == {
        "policy.npz",
        "policy.csv",
        "route.csv",
        "policy.png",
    }
    assert result["states"] == len(rows_of(out / "policy.csv")) + 1
    assert result["conflicts_after"] == result["stuck_without_slip"] == 0
    assert {"solve_seconds", "conflicts_before", "changed"} < set(result)
    policy = load_policy(out / "policy.npz", load_scenario(scenario))
    assert result["expected"] == dict(zip(policy.objectives, policy.expected, strict=True))
    assert Image.open(out / "policy.png").format == "PNG"


def test_one_row_fails_under_paper_and_says_so(one_row, tmp_path):
    outcome = clmdp("plan", one_row, "--out", tmp_path, "--method", "paper", "--json")
    assert outcome.code == 3
    assert (outcome.json["conflicts_after"], outcome.json["states"]) == (9, 13)
    assert outcome.json["expected"] == {"time": None, "damage": None}
    assert "9 of 13 states" in outcome.err
    assert "--method guaranteed" in outcome.err
    assert (tmp_path / "policy.npz").exists()


@pytest.mark.parametrize(("method", "goal_rate"), [("paper", 0), ("guaranteed", 1)])
def test_one_row_arrives_only_under_guaranteed(one_row, method, goal_rate):
    outcome = clmdp("simulate", one_row, "--method", method, "--json")
    assert (outcome.code, outcome.json["goal_rate"]) == (0, goal_rate)
    assert ("warning" in outcome.err) == (method == "paper")


def test_states_that_only_slip_can_free_give_a_warning(tmp_path):
    path = write_scenario(tmp_path, ("{carrying: true}", "{zone: slippery, carrying: true}"))
    outcome = clmdp("plan", path, "--out", tmp_path, "--method", "paper", "--json")
    assert (outcome.code, outcome.json["conflicts_after"]) == (0, 0)
    (warning,) = outcome.messages
    assert warning.startswith("warning: ")
    assert f"leaves {outcome.json['stuck_without_slip']} of" in warning
    assert "a robot that does not slip is stuck" in warning


def test_plan_replaces_all_of_its_files_or_none(scenario, tmp_path):
    (tmp_path / "policy.npz").write_text("earlier")
    (tmp_path / "policy.png").mkdir()
    before = set(tmp_path.iterdir())
    assert "policy.png: is a folder" in clmdp("plan", scenario, "--out", tmp_path).mistake
    assert (tmp_path / "policy.npz").read_text() == "earlier"
    assert set(tmp_path.iterdir()) == before


def test_simulated_costs_approach_the_expected_ones_and_follow_the_seed(scenario):
    def simulate(seed):
        return clmdp("simulate", scenario, "--trials", 1000, "--seed", seed, "--json").json

    result = simulate(1)
    assert result["goal_rate"] == 1
    assert result["costs"]["time"] == pytest.approx(result["expected"]["time"], rel=0.03)
    assert simulate(1) == result != simulate(2)


def test_the_step_limit_grows_with_the_floor(tmp_path):
    write_map(tmp_path, room(20, 14_000))
    far = "map: map.yaml\nstart: [1, 0.5]\ntask: [{action: visit, at: [699, 0.5]}]"
    result = clmdp("simulate", write_scenario(tmp_path, text=far), "--trials", 3, "--json").json
    assert result["goal_rate"] == 1
    assert result["costs"]["time"] >= 698


def test_simulate_records_trials_from_random_starts(scenario, tmp_path):
    record = tmp_path / "demos.csv"
    outcome = clmdp("simulate", scenario, "--trials", 5, "--random-starts", "--record", record)
    assert "5 of 5 trials" in outcome.out
    starts = {row["episode"]: (row["x"], row["y"]) for row in reversed(rows_of(record))}
    assert len(starts) == 5
    assert len(set(starts.values())) > 1


def test_explain_names_the_objective_that_ruled_out_each_move(scenario):
    empty, loaded = clmdp("explain", scenario, "--at", 1.75, 1.25, "--json").json["stages"]
    assert (empty["context"], empty["action"]) == ("normal", "west")
    assert [other["objective"] for other in empty["ruled_out"]] == ["time"] * 7
    assert (loaded["context"], loaded["order"][0]) == ("caution", "damage")
    (east,) = (other for other in loaded["ruled_out"] if other["action"] == "east")
    assert east["objective"] == "damage"
    assert east["regret"] > 1


def test_explain_in_words(one_row):
    text = clmdp("explain", one_row, "--at", "[2.5,", "0.5]", "--stage", 1).out
    assert "Stage 0" not in text
    for words in ("lies in slippery", "Context caution: damage, then time", "north       blocked"):
        assert words in text
    assert "the stop is here" in clmdp("explain", one_row, "--at", 0.5, 0.5).out


def test_explain_tells_what_the_resolver_replaced(tmp_path):
    policy_path = tmp_path / "policy.npz"
    assert clmdp("plan", "warehouse", "--out", tmp_path).code == 0
    policy = load_policy(policy_path)
    stage, cell = np.argwhere(policy.changed)[0]
    at = policy.cells.points[cell]
    result = clmdp("explain", "warehouse", "--at", *at, "--stage", stage, "--json").json
    assert result["replaced"] not in (None, result["action"])
    assert result["next"] == policy.cells.points[policy.next_cell[stage, cell]].tolist()


def test_compare_gives_a_row_for_each_method_and_a_picture(scenario, tmp_path):
    methods = ("guaranteed", "B1", "task-only")
    outcome = clmdp("compare", scenario, "--out", tmp_path, "--json", "--methods", *methods)
    careful, hasty = outcome.json["results"]
    assert (careful["method"], hasty["method"]) == ("guaranteed", "task-only")
    assert careful["expected"]["damage"] < hasty["expected"]["damage"]
    assert careful["expected"]["time"] > hasty["expected"]["time"]
    assert Image.open(tmp_path / "comparison.png").format == "PNG"


@pytest.fixture
def with_detour(tmp_path):
    write_map(tmp_path, np.full((80, 160), 254))
    return write_scenario(tmp_path, text=PUDDLE)


def test_plan_says_what_the_detour_bought_and_writes_its_line(with_detour, tmp_path):
    text = clmdp("plan", with_detour, "--out", tmp_path).out
    assert re.search(r"25% adds 0\.\d m to the quickest route's 6\.0 m: .* 20\.00 -> 0\.00", text)
    result = clmdp("plan", with_detour, "--out", tmp_path, "--json").json
    rows = rows_of(tmp_path / "route.csv")
    assert list(rows[0]) == ["stage", "x", "y"]
    line = np.array([(row["x"], row["y"]) for row in rows], dtype=float)
    assert line[[0, -1]].tolist() == [[1, 1.25], [7, 1.25]]
    assert np.hypot(*np.diff(line.T)).sum() == pytest.approx(result["route"]["metres"], abs=1e-4)
    assert (result["detour"], result["quickest"]["costs"]["damage"]) == (0.25, pytest.approx(20))


@pytest.mark.parametrize("situation", [("--battery", "10%"), ("--flag", "late")])
def test_each_command_plans_for_the_situation_given(with_detour, tmp_path, situation):
    planned = clmdp("plan", with_detour, "--out", tmp_path, "--json", *situation)
    assert planned.json["route"]["costs"]["damage"] == pytest.approx(20)
    assert "is in a hurry" in planned.err
    assert clmdp("simulate", with_detour, "--json", *situation).json["costs"]["damage"] > 10
    assert "No detour is taken" in clmdp("explain", with_detour, "--at", 2, 1, *situation).out


def test_explain_gives_the_detour_s_reasons(with_detour):
    result = clmdp("explain", with_detour, "--at", 2.75, 1.25, "--json").json
    assert result["detour_order"] == ["damage", "time"]
    reasons = {other["action"]: other["objective"] for other in result["ruled_out"]}
    assert (reasons["east"], reasons["west"]) == ("damage", "time")


def test_compare_shows_detours_that_plan_then_takes(with_detour, tmp_path):
    steps = clmdp("compare", with_detour, "--out", tmp_path, "--json").json["detours"]
    damage = [step["costs"]["damage"] for step in steps]
    assert (steps[0]["detour"], damage[0], damage[-1]) == (0, pytest.approx(20), 0)
    assert damage == sorted(damage, reverse=True)
    assert Image.open(tmp_path / "detour.png").format == "PNG"
    path = write_scenario(tmp_path, text=PUDDLE.replace("25%", str(steps[-1]["detour"])))
    assert clmdp("plan", path, "--out", tmp_path, "--json").json["route"]["costs"]["damage"] == 0


@pytest.mark.parametrize("rounds", [3, 50])
def test_a_patrol_s_route_and_costs_hold_every_round(tmp_path, rounds):
    write_map(tmp_path, np.full((80, 160), 254))
    task = "task: [{action: visit, at: [5.25, 1.25]}, {action: visit, at: [1.25, 1.25]}]"
    text = f"map: map.yaml\nrobot: {{slip: 0}}\nstart: [1.25, 1.25]\n{task}\nrepeat: {rounds}"
    result = clmdp("plan", write_scenario(tmp_path, text=text), "--out", tmp_path, "--json").json
    assert result["expected"]["time"] == pytest.approx(8 * rounds)
    ends = {row["stage"]: row["x"] for row in rows_of(tmp_path / "route.csv")}
    assert list(ends.values()) == ["5.25", "1.25"] * rounds


def test_export_writes_a_world(scenario, tmp_path):
    assert clmdp("export", scenario, "--format", "SDF", "--out", tmp_path / "w.sdf").code == 0
    assert ElementTree.parse(tmp_path / "w.sdf").find("world") is not None


@pytest.mark.parametrize(("options", "kind"), [((), "MDP"), (("--chain",), "DTMC")])
def test_export_writes_the_model_or_its_chain(one_row, tmp_path, options, kind):
    out = tmp_path / "model.drn"
    result = clmdp("export", one_row, "--format", "drn", "--out", out, *options, "--json").json
    assert (result["states"], list(result["reward_models"])) == (13, ["time", "damage"])
    assert f"@type: {kind}" in out.read_text()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("explain --at 9 -1", "[9.00, -1.00] is off the map"),
        ("explain --at 0.01 1", "is in a wall"),
        ("explain --at nan 1", "not a finite number"),
        ("explain --at 1 1 --stage 2", "Choose from 0 to 1"),
        ("simulate --trials 0", "--trials: needs a whole number from 1"),
        ("simulate --seed -1", "--seed: needs a whole number from 0"),
        ("simulate --method best", "choose from guaranteed, paper"),
        ("simulate --record map.pgm/demos.csv", "a file stands where its folder should be"),
        ("simulate --record map.yaml", "map.yaml: is an input of this command"),
        ("export --format drn --out scenario.yaml", "scenario.yaml: is an input of this command"),
        ("export --format sdf --out w.sdf --chain", "use --format drn"),
        ("plan", "required: --out"),
    ],
)
def test_a_mistaken_option_gives_one_message(scenario, monkeypatch, command, message):
    monkeypatch.chdir(scenario.parent)
    name, *options = command.split()
    assert message in clmdp(name, scenario, *options, "--json").mistake


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[5.25, 1.25]", "[5.99, 1.25]", "task[1].at: [5.99, 1.25] is in a wall"),
        (
            "[[[2, 0], [3.5, 0], [3.5, 2], [2, 2]]]",
            "[[[2, 0], [3, 0], [3, 4], [2, 4]]], keep_out: on",
            "out of reach",
        ),
        ("cell_size: 0.5", "cell_size: 0.001", "limit of 5,000,000 states"),
        ("objectives", "objectivs", "Did you mean 'objectives'?"),
    ],
)
def test_a_mistaken_scenario_gives_one_message_and_no_output(tmp_path, old, new, message):
    outcome = clmdp("plan", write_scenario(tmp_path, (old, new)), "--out", tmp_path / "out")
    assert "scenario.yaml" in outcome.mistake
    assert message in outcome.mistake
    assert not (tmp_path / "out").exists()


def test_a_warning_goes_once_to_standard_error(tmp_path):
    path = write_scenario(
        tmp_path, ("[[4, 3], [6, 3], [6, 4], [4, 4]]", "[[8, 8], [9, 8], [9, 9]]")
    )
    outcome = clmdp("compare", path, "--out", tmp_path, "--methods", "paper", "guaranteed")
    (warning,) = outcome.messages
    assert warning.startswith("warning: ")
    assert "zones.corridor: the zone covers no cell" in warning
    assert outcome.out.splitlines()[0].split()[:3] == ["method", "metres", "time"]


def test_a_file_named_warehouse_comes_before_the_bundled_one(one_row, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    one_row.rename("warehouse")
    assert list(clmdp("simulate", "warehouse", "--json").json["costs"]) == ["time", "damage"]


@pytest.mark.parametrize(
    "command",
    [
        "export --format sdf --out map.pgm",
        "export --format drn --out wet.yaml",
        "simulate --record wet.pgm",
        "simulate --record policy.png",
        "plan --out .",
    ],
)
def test_no_image_or_mask_is_overwritten(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    write_map(tmp_path, room(), name="wet")
    Image.fromarray(room()).save("policy.png")
    masks = "zones:\n  wet: {mask: wet.yaml}\n  painted: {mask: policy.png}"
    scenario = write_scenario(tmp_path, ("zones:", masks))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert "is an input of this command" in clmdp(*command.split(), scenario).mistake
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    "command",
    ["plan --out", "compare --out", "simulate --record", "export --chain --format drn --out"],
)
def test_unwritable_output_is_reported_before_solving(scenario, monkeypatch, command):
    monkeypatch.setattr("clmdp_ros.cli.solving.plan_with", lambda *_: pytest.fail("it solved"))
    outcome = clmdp(*command.split(), scenario / "out", scenario)
    assert "cannot be written (a file stands where its folder should be)" in outcome.mistake


def test_a_cell_size_in_centimetres_gives_a_warning(tmp_path):
    outcome = clmdp("simulate", write_scenario(tmp_path, ("cell_size: 0.5", "cell_size: 50")))
    assert "cell_size: 50 m is more than half the map's length" in outcome.messages[0]
