import re
import shutil

import numpy as np
import pytest
from command_line import clmdp
from demonstrators import by_hand, demonstrate, write_poses
from PIL import Image
from saved_files import SCENARIO, write_scenario

from clmdp_ros.floor.model import build_model
from clmdp_ros.scenario.scenario_file import load_scenario

WET_WITH_LOAD = ("when: {carrying: true}", "when: {zone: slippery, carrying: true}")
NO_RULES = [("when: {carrying: true}, ", ""), ("when: {zone: corridor}, ", "")]
SCORES = {"accuracy", "recall", "commonest_accuracy", "prior_accuracy"}


def record(scenario, path):
    assert not clmdp("simulate", scenario, "--trials", 10, "--random-starts", "--record", path).code
    return path


def infer(scenario, demos, out, *options):
    outcome = clmdp("infer", scenario, "--demos", demos, "--out", out, *options)
    assert outcome.code == 0, outcome.err
    return outcome


@pytest.fixture(scope="module")
def demos(tmp_path_factory):
    """Of a robot that is cautious with any load, which the prior does not expect."""
    folder = tmp_path_factory.mktemp("recorded")
    return record(write_scenario(folder), folder / "demos.csv")


def test_the_learned_folder_plans_and_arrives_when_moved_away_from_its_inputs(demos, tmp_path):
    (tmp_path / "in").mkdir()
    result = infer(write_scenario(tmp_path / "in"), demos, tmp_path / "out", "--json").json
    assert result["accuracy"] > 0.95 > 0.7 > result["prior_accuracy"]
    assert result["commonest_accuracy"] == pytest.approx(0.5)
    assert result["recall"]["caution"] == 1
    assert 0 < result["guessed"] < 1
    assert {"contexts", "states", "where"} == set(result["indistinguishable"][0])
    with Image.open(result["picture"]) as picture:
        assert min(picture.size) > 400

    shutil.rmtree(tmp_path / "in")
    moved = shutil.move(tmp_path / "out", tmp_path / "the robot") / "learned.scenario.yaml"
    planned = clmdp("plan", moved, "--out", tmp_path / "policy", "--json").json
    assert planned["conflicts_after"] == planned["stuck_without_slip"] == 0
    assert clmdp("simulate", moved, "--random-starts", "--json").json["goal_rate"] == 1


def test_the_scenarios_own_rules_change_nothing_but_the_scores(demos, tmp_path):
    another_default = [NO_RULES[0], ("name: normal,", "name: normal, when: {zone: slippery},")]
    results, written = [], set()
    for rules in ([], another_default, NO_RULES):
        results.append(infer(write_scenario(tmp_path, *rules), demos, tmp_path, "--json").json)
        written.add((tmp_path / "learned.scenario.yaml").read_text())
    true, scrambled, absent = results
    assert len(written) == 1
    assert scrambled["accuracy"] < true["accuracy"]
    assert absent == true | dict.fromkeys(SCORES) == scrambled | dict.fromkeys(SCORES)


def test_the_text_says_what_the_demonstrations_cannot_tell_apart(demos, tmp_path):
    text = infer(write_scenario(tmp_path), demos, tmp_path).out
    assert re.search(r"cannot tell caution from normal in \d+ states: .*without a load", text)
    assert "the commonest context everywhere: 50.0%" in text


def test_a_context_that_is_found_nowhere_is_left_out_with_a_warning(tmp_path):
    twin = (
        "  - {name: normal,",
        "  - {name: twin, order: [damage, time, disturbance]}\n  - {name: normal,",
    )
    demos = record(write_scenario(tmp_path, WET_WITH_LOAD), tmp_path / "demos.csv")
    no_zones = ("damage: {zone: slippery, carrying: true, cost: 10}", "damage: {cost: 10}")
    outcome = infer(write_scenario(tmp_path, *NO_RULES, twin, no_zones), demos, tmp_path, "--json")
    unused = [name for name, states in outcome.json["contexts"].items() if not states]
    kept = [each.name for each in load_scenario(outcome.json["scenario"]).contexts]
    assert unused
    assert all(f"{name!r} was found nowhere" in outcome.err and name not in kept for name in unused)


def test_a_context_under_a_flag_is_kept_as_it_was_written(demos, tmp_path):
    night = "  - {name: night, when: {flag: dark}, order: [disturbance]}\n"
    scenario = write_scenario(tmp_path, ("contexts:\n", f"flags: [dark]\ncontexts:\n{night}"))
    outcome = infer(scenario, demos, tmp_path / "out", "--json")
    assert outcome.json["accuracy"] > 0.95
    assert "night" not in outcome.err
    learned = load_scenario(outcome.json["scenario"])
    assert learned.contexts[0] == load_scenario(scenario).contexts[0]


def test_a_context_that_holds_for_one_kind_of_load_is_learned_as_such(tmp_path):
    two_loads = """\
  - {action: pick, at: [0.75, 1.25], load: eggs}
  - {action: drop, at: [5.25, 1.25]}
  - {action: pick, at: [5.25, 0.75], load: boxes}
  - {action: drop, at: [0.75, 0.75]}
"""
    task = SCENARIO.partition("task:\n")[2].partition("zones:")[0]
    scenario = write_scenario(tmp_path, (task, two_loads), ("{carrying: true}", "{carrying: eggs}"))
    result = infer(scenario, record(scenario, tmp_path / "demos.csv"), tmp_path, "--json").json
    learned = build_model(load_scenario(result["scenario"]))
    assert set(learned.stage_of[:-1][learned.clmdp.context_of[:-1] == 0]) == {1}


def test_the_moves_of_a_detour_do_not_mislead(tmp_path):
    scenario = write_scenario(tmp_path, WET_WITH_LOAD, ("contexts:", "detour: 100%\ncontexts:"))
    outcome = infer(scenario, record(scenario, tmp_path / "demos.csv"), tmp_path, "--json")
    assert outcome.json["accuracy"] == 1
    assert outcome.json["guessed"] > 0.5
    assert "fit no context" not in outcome.err


def test_driving_by_hand_is_read_with_its_diagonals(tmp_path):
    floor = build_model(load_scenario(write_scenario(tmp_path, WET_WITH_LOAD)))
    rng = np.random.default_rng(0)
    runs = demonstrate(floor.clmdp, rng.choice(np.flatnonzero(floor.stage_of == 0), 10), rng)
    poses = write_poses(tmp_path / "hand.csv", [by_hand(floor, run, rng) for run in runs])
    result = infer(floor.scenario.path, poses, tmp_path, "--json").json
    assert result["steps"] < 1.1 * sum(len(run.actions) - 2 for run in runs)
    assert result["accuracy"] > 0.95


def test_aimless_driving_is_warned_of(tmp_path):
    lap = [(1.25, 3.25), (2.75, 3.25), (4.25, 3.25), (5.25, 3.25), (5.25, 1.75), (5.25, 0.75)]
    (tmp_path / "away.csv").write_text("stage,x,y\n" + "".join(f"0,{x},{y}\n" for x, y in lap))
    assert "fit no context" in infer(write_scenario(tmp_path), tmp_path / "away.csv", tmp_path).err


def test_mistakes_give_one_message_and_leave_earlier_output_whole(demos, tmp_path):
    scenario, out = write_scenario(tmp_path), tmp_path / "out"
    out.mkdir()
    learned = out / "learned.scenario.yaml"
    learned.write_text("earlier")
    (out / "learned.png").mkdir()
    assert "learned.png" in clmdp("infer", scenario, "--demos", demos, "--out", out).mistake
    assert "no such file" in clmdp("infer", scenario, "--demos", "lost.csv", "--out", out).mistake
    assert learned.read_text() == "earlier"

    own = shutil.copy(scenario, tmp_path / "learned.scenario.yaml")
    assert "is an input" in clmdp("infer", own, "--demos", demos, "--out", tmp_path).mistake
    scenario.write_text(scenario.read_text().partition("contexts:")[0])
    assert "nothing to learn" in clmdp("infer", scenario, "--demos", demos, "--out", out).mistake


def test_ten_demonstrations_on_the_depot(shared, tmp_path):
    depot = shared / "maps" / "nav2_depot" / "scenario.yaml"
    result = infer(depot, record(depot, tmp_path / "demos.csv"), tmp_path, "--json").json
    assert min(result["accuracy"], *result["recall"].values()) >= 0.95
    assert result["guessed"] < 0.6
    assert clmdp("simulate", result["scenario"], "--random-starts", "--json").json["goal_rate"] == 1
