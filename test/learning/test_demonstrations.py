import warnings
from pathlib import Path

import numpy as np
import pytest
from demonstrators import by_hand, demonstrate, write_poses
from hypothesis import given, settings
from hypothesis import strategies as st
from learning_floor import hall

from clmdp_ros.errors import InputError, InputWarning
from clmdp_ros.learning.demonstrations import read_demonstrations, write_demonstrations
from clmdp_ros.learning.demonstrator import read_on_fitting_model
from clmdp_ros.learning.learned_scenario import learn_on_floor
from clmdp_ros.mdp.demonstration import Demonstrations
from clmdp_ros.mdp.learning.score import score

STORED = Path(__file__).parents[1] / "fixtures" / "version_1" / "demonstrations.csv"
FLOOR = hall()
RUNS = demonstrate(FLOOR.clmdp, [FLOOR.start_state] * 5, np.random.default_rng(0))


@pytest.fixture
def read(tmp_path):
    def from_text(content, encoding="utf-8"):
        (tmp_path / "shown.csv").write_bytes(content.encode(encoding))
        return read_demonstrations([tmp_path / "shown.csv"], FLOOR)

    return from_text


def spelt(steps):
    return [
        (
            FLOOR.stage_of[state],
            *FLOOR.cells.points[FLOOR.cell_of[state]],
            FLOOR.action_name(state, action),
        )
        for state, action in zip(steps.states, steps.actions, strict=True)
    ]


def without(columns, content):
    rows = [line.split(",") for line in content.splitlines()]
    kept = [index for index, name in enumerate(rows[0]) if not name.startswith(columns)]
    return "\n".join(",".join(row[index] for index in kept) for row in rows)


def test_recorded_moves_read_back_with_their_costs_and_without_their_contexts(tmp_path):
    write_demonstrations(tmp_path / "runs.csv", FLOOR, RUNS)
    found, shown = read_demonstrations([tmp_path / "runs.csv"], FLOOR), Demonstrations.of_runs(RUNS)
    moves = shown.costs[:, 0] > 0
    assert found.states.tolist() == shown.states[moves].tolist()
    assert found.actions.tolist() == shown.actions[moves].tolist()
    np.testing.assert_allclose(found.costs, shown.costs[moves], rtol=1e-5)
    assert not found.outcomes_only
    assert "normal" not in (tmp_path / "runs.csv").read_text()


def test_a_file_of_version_1_opens():
    steps = read_demonstrations([STORED], FLOOR)
    assert len(steps) == 26
    assert spelt(steps)[0] == (0, 0.75, 0.75, "north")
    assert spelt(steps)[-1][0] == 1
    assert steps.costs.sum(axis=0) == pytest.approx([12.67, 0.0, 0.0])


def test_a_file_of_version_2_opens():
    steps = read_demonstrations([STORED.parents[1] / "version_2" / STORED.name], FLOOR)
    assert spelt(steps)[0] == (0, 0.75, 0.75, "north")
    assert {"south-east", "north-east"} <= {name for *_, name in spelt(steps)}
    assert (len(steps), steps.costs[0, 0]) == (18, pytest.approx(0.531743))


@pytest.mark.parametrize(("version", "damage"), [(1, [0, 7.5, 7.5]), (2, [3.75, 7.5, 3.75])])
def test_version_1_is_judged_by_the_cell_that_a_move_left(tmp_path, version, damage):
    # Into the wet patch, which runs from 2 to 3.5 m; within it; and out of it.
    rows = "".join(f"1,{x},2.25,east,{version}\n" for x in (1.75, 2.75, 3.25))
    (tmp_path / "shown.csv").write_text("stage,x,y,action,clmdp_format\n" + rows)
    model, steps = read_on_fitting_model([tmp_path / "shown.csv"], hall(slip=0.0).scenario)
    caution = model.clmdp.contexts[0]
    assert caution.costs[1][steps.states, steps.actions] == pytest.approx(damage)


@pytest.mark.parametrize("moves", [4, 8])
def test_a_track_with_its_corners_cut_is_judged_on_the_moves_that_fit_it(tmp_path, moves):
    floor, rng = hall(moves=moves), np.random.default_rng(0)
    runs = demonstrate(floor.clmdp, rng.choice(np.flatnonzero(floor.stage_of == 0), 10), rng)
    path = write_poses(tmp_path / "hand.csv", [by_hand(floor, run, rng) for run in runs])
    assert read_on_fitting_model([path], FLOOR.scenario)[0].scenario.moves == moves


def test_a_demonstrator_without_diagonals_is_judged_on_four_moves(tmp_path):
    model, steps = read_on_fitting_model([STORED], FLOOR.scenario)
    assert (model.scenario.moves, len(steps)) == (4, 26)
    write_demonstrations(tmp_path / "runs.csv", FLOOR, RUNS)
    assert read_on_fitting_model([tmp_path / "runs.csv"], FLOOR.scenario)[0].scenario.moves == 8


@pytest.mark.parametrize("dropped", [("stage",), ("episode", "stage", "cost_", "clmdp")])
@pytest.mark.parametrize("action", [(), ("action",)])
def test_stages_and_episodes_need_not_be_given(tmp_path, read, dropped, action):
    write_demonstrations(tmp_path / "runs.csv", FLOOR, RUNS)
    recorded = (tmp_path / "runs.csv").read_text()
    steps = read(without(dropped + action, recorded))
    assert spelt(steps) == spelt(read(without(action, recorded)))
    assert steps.outcomes_only == bool(action)


def test_poses_alone_give_the_moves_that_happened(tmp_path):
    tracks = [FLOOR.cells.points[FLOOR.cell_of[run.states]] for run in RUNS]
    steps = read_demonstrations([write_poses(tmp_path / "poses.csv", tracks)], FLOOR)
    reached = FLOOR.clmdp.successors[steps.states, steps.actions, 0]
    happened = [
        (state, following)
        for run in RUNS
        for state, following in zip(run.states[:-1], run.states[1:], strict=True)
        if FLOOR.cell_of[state] != FLOOR.cell_of[following]
    ]
    assert list(zip(steps.states, reached, strict=True)) == happened
    assert np.isnan(steps.costs).all()


@pytest.mark.parametrize("spacing", [0.03, 1.2])
def test_driving_by_hand_teaches_the_contexts(tmp_path, spacing):
    rng = np.random.default_rng(0)
    path = write_poses(tmp_path / "poses.csv", [by_hand(FLOOR, run, rng, spacing) for run in RUNS])
    learned = learn_on_floor(FLOOR, read_demonstrations([path], FLOOR))
    assert score(FLOOR.clmdp, learned.context_of).accuracy == 1
    assert learned.mistake_rate <= 0.1


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (lambda text: text.replace("\n", "\r\n"), "utf-8-sig"),
        (lambda text: text.replace(",", "\t"), "utf-16"),
        (lambda text: text.replace("cost_", "Cost "), "utf-8"),
        (lambda text: text.replace(",", ";").replace(".", ","), "utf-8"),
        (lambda text: "Monday's runs\n\n" + text.upper().replace("\n", "\n\n"), "utf-8"),
        (lambda text: text.replace(",0.7500,", ',"75e-2",'), "utf-8"),
    ],
)
def test_a_file_as_people_save_it_gives_the_same_steps(read, change, encoding):
    clean, saved = read(STORED.read_text()), read(change(STORED.read_text()), encoding)
    assert spelt(saved) == spelt(clean)
    np.testing.assert_array_equal(saved.costs, clean.costs)


def test_an_empty_column_counts_as_absent(read):
    steps = read("stage,x,y,action\n,0.75,1.75,\n,0.75,2.25,")
    assert spelt(steps) == [(0, 0.75, 1.75, "north")]


def test_several_files_are_joined():
    once, twice = (read_demonstrations([STORED] * count, FLOOR) for count in (1, 2))
    assert spelt(twice) == 2 * spelt(once)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("a,b\n1,2", "has no column 'x'"),
        ("x,y\n", "has no rows"),
        ("x,y\n1,nan", "line 2: y: 'nan' is not a finite number"),
        ("x,y\n750,750\n1250,750", r"2 of 2 poses lie in obstacles or off the map.*Give metres"),
        ("x,y\n4,4\n5,4", "do not drive to within 0.5 m of a stop"),
        ("stage,x,y\n0,4,4\n0,4,4", "shows no move"),
        ("stage,x,y\n0,4,4\n3,4,4", "line 3: stage: .* Give 0 to 2"),
        ("stage,x,y\n0.5,4,4", "line 2: stage"),
        ("stage,x,y,action\n0,4,4,left", "line 2: action: 'left' is none of east"),
        ("stage,x,y,action,cost_time\n0,4,4,east,-5", "line 2: cost_time: is negative"),
        ("x,y,clmdp_format\n4,4,3", "Upgrade clmdp_ros"),
    ],
)
def test_mistakes_are_named(read, content, words):
    with pytest.raises(InputError, match=rf"shown\.csv.*{words}"):
        read(content)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("stage,x,y,action\n0,4.2,4.2,east\n0,0.25,0.25,west", "1 moves cannot be made.*line 3"),
        ("stage,x,y,action,cost_tiem\n0,4.2,4.2,east,1", "'cost_tiem' names no objective"),
        ("stage,x,y\n0,4.25,4.25\n0,-4,4\n0,4.75,4.25", "1 of 3 poses lie in obstacles"),
        ("episode,x,y\na,4,4\n,5,4\nb,0.75,1.75\nb,0.75,2.25", "1 of 2 episodes do not drive"),
    ],
)
def test_what_is_left_out_is_warned_of(read, content, words):
    with pytest.warns(InputWarning, match=words):
        assert len(read(content)) == 1


CELLS = st.sampled_from(
    ["", "0", "1", "2", "-1", "0.75", "7.25", "1e11", "inf", "east", "pick", '"', "\0", "é"]
)


@settings(max_examples=150)
@given(
    dropped=st.sets(st.sampled_from(["episode", "stage", "action", "cost_"])),
    edits=st.lists(st.tuples(st.integers(0, 99), st.integers(0, 8), CELLS), max_size=4),
    length=st.integers(0, 2000),
)
def test_any_damaged_file_gives_possible_steps_or_a_clear_error(
    tmp_path_factory, dropped, edits, length
):
    rows = [line.split(",") for line in without(tuple(dropped), STORED.read_text()).splitlines()]
    for row, column, cell in edits:
        rows[row % len(rows)][column % len(rows[0])] = cell
    content = "\n".join(map(",".join, rows))
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(content[: length if length % 2 else None].encode())
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", InputWarning)
            steps = read_demonstrations([path], FLOOR)
    except InputError as error:
        message = str(error)
    else:
        assert FLOOR.clmdp.allowed[steps.states, steps.actions].all()
        assert not (steps.costs < 0).any()
        return
    assert message.startswith(str(path))
    assert "\n" not in message
