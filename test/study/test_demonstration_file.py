import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from clmdp_ros.errors import InputError
from clmdp_ros.mdp.learning.learner import learn_contexts
from clmdp_ros.mdp.learning.score import score
from clmdp_ros.mdp.learning.unlabelled import Unlabelled
from clmdp_ros.study.demonstration_file import grid_as_demonstrated, read_paper_demonstrations
from clmdp_ros.study.domains import TAXI, WAREHOUSE
from clmdp_ros.study.grid import Grid, parse_letters, read_grid
from clmdp_ros.study.model import ACTIONS, RANKED_CONTEXTS, build_grid_model

GRID = Grid("row", WAREHOUSE, parse_letters("B.#G", WAREHOUSE, "row"))
MODEL = build_grid_model(GRID)
EPISODE = """\
State Action R1 R2 R3 Context
(0, 0, 'X', False, False) pick -5 0 0 0
(0, 0, 'P', False, False) R -5 -10 0 0
(0, 1, 'P', True, False) R -1 0 0 1
(0, 2, 'P', False, False) R -5 0 0 0
(0, 3, 'P', False, False) drop 100 0 0 0
(0, 3, 'D', False, False) Noop 0 0 0 0
"""


def written(folder, text):
    (folder / "shown.txt").write_text(text, encoding="utf-8")
    return folder / "shown.txt"


@pytest.mark.parametrize("context", ["", " 0", " 2"])
def test_steps_are_read_whatever_the_context_column_holds(tmp_path, context):
    steps = read_paper_demonstrations(
        written(tmp_path, re.sub(r" \d\n", f"{context}\n", EPISODE)), MODEL
    )
    assert steps.states.tolist() == [0, 4, 5, 6, 7]
    assert [ACTIONS[action] for action in steps.actions] == ["pick", "R", "R", "R", "drop"]
    assert steps.costs[[1, 4]].tolist() == [[5, 10, 0], [-100, 0, 0]]


def test_the_flags_correct_the_grid(tmp_path):
    assert "".join(grid_as_demonstrated(written(tmp_path, EPISODE), GRID).letters[0]) == "BS.G"
    roads = Grid("row", TAXI, parse_letters("BRRG", TAXI, "row"))
    path = written(tmp_path, "(0, 1, 'X', True, 'R') R 0 0 0\n(0, 2, 'X', False, 'A') R 0 0 0")
    assert "".join(grid_as_demonstrated(path, roads).letters[0]) == "BPAG"


@given(st.integers(0, len(EPISODE)), st.integers(0, 9), st.text("0379-., ()'XPDR\n", max_size=3))
def test_a_damaged_file_gives_possible_steps_or_a_clear_error(tmp_path_factory, at, cut, typed):
    path = written(tmp_path_factory.getbasetemp(), EPISODE[:at] + typed + EPISODE[at + cut :])
    try:
        steps = read_paper_demonstrations(path, MODEL)
    except InputError as error:
        message = str(error)
    else:
        assert MODEL.clmdp.allowed[steps.states, steps.actions].all()
        return
    assert message.startswith(f"{path}: line ")


@pytest.mark.parametrize(
    "name", [f"{domain}{n}.txt" for domain in ("salp", "taxi", "warehouse") for n in range(3)]
)
def test_the_default_learner_on_the_published_demonstrations(shared, name):
    path = shared / "paper" / "demonstrations" / name
    model = build_grid_model(
        grid_as_demonstrated(path, read_grid(shared / "paper" / "grids" / name))
    )
    steps = read_paper_demonstrations(path, model)
    learned = learn_contexts(Unlabelled(model.clmdp), model.features(), steps).context_of
    assert score(model.clmdp, learned).accuracy >= 0.95
    withheld = [int(line[-1]) for line in path.read_text().splitlines()[1:] if "Noop" not in line]
    assert np.mean(np.take(RANKED_CONTEXTS, learned[steps.states]) == withheld) >= 0.95
