"""Read the paper's demonstrations: `(row, column, status, flag, flag) action R1 R2 R3 context`."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from clmdp_ros.errors import InputError
from clmdp_ros.files.text import MAX_TABLE_BYTES, read_text
from clmdp_ros.mdp.demonstration import Demonstrations
from clmdp_ros.study.domains import TAXI
from clmdp_ros.study.grid import DROP_OFF, PICK_UP, Grid
from clmdp_ros.study.model import ACTIONS, STATUSES, GridModel

_REWARD = r"\s+(-?\d+(?:\.\d*)?)"
_STEP = re.compile(
    r"\((?P<row>\d{1,6}), *(?P<column>\d{1,6}), *'(?P<status>[XPD])', *"
    r"(?P<first>True|False), *(?P<second>True|False|'[AR]')\)"
    rf"\s+(?P<action>{'|'.join(ACTIONS)}|Noop)(?P<rewards>(?:{_REWARD}){{3}})(?:\s+\S+)?"
)


def read_paper_demonstrations(path: Path, model: GridModel) -> Demonstrations:
    """The steps with their rewards as costs. The context column is never read."""
    states, actions, costs = [], [], []
    for number, step in _steps(path, model.grid).items():
        state = model.state_of[
            STATUSES.index(step["status"]), int(step["row"]), int(step["column"])
        ]
        action = ACTIONS.index(step["action"])
        if state < 0 or not model.clmdp.allowed[state, action]:
            raise InputError(
                f"{path}: line {number}: {step['action']} is not possible there on "
                f"{model.grid.name}. Use the grid on which the file was recorded"
            )
        states.append(state)
        actions.append(action)
        costs.append([-float(reward) for reward in step["rewards"].split()])
    return Demonstrations(np.array(states), np.array(actions), np.array(costs))


def grid_as_demonstrated(path: Path, grid: Grid) -> Grid:
    """The grid with each visited cell as the file's flags describe it.

    The published demonstrations were recorded on grids that differ in a few cells from the
    published grids of the same names.
    """
    letters = grid.letters.copy()
    first, second = (feature.letter for feature in grid.domain.features)
    if grid.domain is TAXI:
        first, second = second, first
    for step in _steps(path, grid).values():
        cell = int(step["row"]), int(step["column"])
        if letters[cell] not in (PICK_UP, DROP_OFF):
            flagged = second if step["second"] in ("True", "'A'") else grid.domain.plain_letter
            letters[cell] = first if step["first"] == "True" else flagged
    return replace(grid, letters=letters)


def _steps(path: Path, grid: Grid) -> dict[int, re.Match[str]]:
    """By line number, without the header and the lines that end episodes."""
    steps = {}
    rows, columns = grid.letters.shape
    for number, line in enumerate(read_text(path, MAX_TABLE_BYTES).splitlines(), start=1):
        if not line.strip() or line.lower().startswith("state"):
            continue
        step = _STEP.fullmatch(line.strip())
        if not step or int(step["row"]) >= rows or int(step["column"]) >= columns:
            raise InputError(
                f"{path}: line {number} is no step on {grid.name}. "
                "Write it like: (4, 2, 'X', False, False) R -5 0 0"
            )
        if step["action"] != "Noop":
            steps[number] = step
    if not steps:
        raise InputError(f"{path}: no steps. Write one step a line")
    return steps
