"""Demonstrations on a floor: read from CSV files and bags, and written as CSV."""

from __future__ import annotations

import csv
import io
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from clmdp_ros.arrays import FloatArray, IntArray
from clmdp_ros.errors import InputError, InputWarning
from clmdp_ros.files.output import atomic_write
from clmdp_ros.files.text import Table, folded, quoted, read_table
from clmdp_ros.floor.cells import AXES, NO_CELL, SLOTS
from clmdp_ros.floor.model import NO_STATE, FloorModel
from clmdp_ros.learning.bag import read_positions
from clmdp_ros.learning.bag_file import is_bag
from clmdp_ros.learning.stages import NO_STAGE, longest_gap, stages_along, stop_tolerance
from clmdp_ros.learning.track import NO_ROW, Step, steps_along
from clmdp_ros.mdp.demonstration import Demonstrations
from clmdp_ros.mdp.evaluation import Run

VERSION = 2
"""Version 1 had four moves, and charged a whole move at the rate of the cell that it left."""

_VERSION_COLUMN = "clmdp_format"
_COST_PREFIX = "cost_"
_NOTABLE_SHARE_OFF_FLOOR = 0.05


def write_demonstrations(path: str | Path, model: FloorModel, runs: Sequence[Run]) -> None:
    """One row a step. The contexts are left out, since they are what a learner has to find."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(
        ["episode", "stage", "x", "y", "action", *_cost_columns(model), _VERSION_COLUMN]
    )
    for episode, run in enumerate(runs):
        for state, action, costs in zip(run.states[:-1], run.actions, run.costs, strict=True):
            place = [f"{metres:.4f}" for metres in model.cells.points[model.cell_of[state]]]
            paid = [f"{cost:.6g}" for cost in costs]
            name = model.action_name(state, action)
            writer.writerow([episode, model.stage_of[state], *place, name, *paid, VERSION])
    atomic_write(path, text.getvalue())


def read_demonstrations(
    paths: Sequence[str | Path], model: FloorModel, topic: str | None = None
) -> Demonstrations:
    """The moves in some CSV files and bags. `topic` names the poses to take from the bags."""
    parts = [
        _read_bag(path, model, topic) if is_bag(path) else _read_csv(path, model)
        for path in map(Path, paths)
    ]
    return Demonstrations(
        np.concatenate([part.states for part in parts]),
        np.concatenate([part.actions for part in parts]),
        np.concatenate([part.costs for part in parts]),
        outcomes_only=any(part.outcomes_only for part in parts),
    )


def version_of(path: Path) -> int | None:
    """The format of a file that we wrote, and None for any other."""
    return None if is_bag(path) else _version(read_table(path, ["x", "y"]))


def _version(table: Table) -> int | None:
    if _VERSION_COLUMN not in table:
        return None
    versions = table.numbers(_VERSION_COLUMN, allow_empty=True)
    for row in np.flatnonzero(versions > VERSION):
        raise table.error(int(row), _VERSION_COLUMN, f"is newer than {VERSION}. Upgrade clmdp_ros")
    return int(np.nan_to_num(versions).max(initial=0)) or None


def _read_bag(path: Path, model: FloorModel, topic: str | None) -> Demonstrations:
    positions = read_positions(path, topic)
    _locate(path, positions, model)
    stages = _infer_stages(path, positions, [np.arange(len(positions))], model)
    unrecorded = np.full((len(positions), len(model.clmdp.objectives)), np.nan)
    return _gather(path, model, list(steps_along(positions, stages, model)), unrecorded, True)


def _read_csv(path: Path, model: FloorModel) -> Demonstrations:
    table = read_table(path, ["x", "y"])
    if not table.lines:
        raise InputError(f"{path}: has no rows under its header. Give one pose a row")
    table = _tidied(table, model)
    four_moves = _version(table) == 1
    positions = np.column_stack([table.numbers("x"), table.numbers("y")])
    cells = _locate(path, positions, model)
    episodes = _episodes(table)
    if "stage" in table:
        stages = _given_stages(table, len(model.scenario.task))
    else:
        stages = _infer_stages(path, positions, episodes, model)
    if "action" in table:
        steps = list(_named_steps(table, cells, stages, model, four_moves))
    else:
        steps = [
            step._replace(row=NO_ROW if step.row == NO_ROW else rows[step.row])
            for rows in episodes
            for step in steps_along(positions[rows], stages[rows], model)
        ]
    return _gather(path, model, steps, _costs(table, model), "action" not in table)


def _tidied(table: Table, model: FloorModel) -> Table:
    """Without the optional columns that are empty, and with `Cost Time` read as `cost_time`."""
    retyped = {folded(name).replace("_", " "): folded(name) for name in _cost_columns(model)}
    columns = {
        retyped.get(name, name): cells
        for name, cells in table.columns.items()
        if any(cells) or name in ("x", "y")
    }
    return replace(table, columns=columns)


def _gather(
    path: Path, model: FloorModel, steps: list[Step], costs: FloatArray, outcomes_only: bool
) -> Demonstrations:
    if not steps:
        raise InputError(
            f"{path}: shows no move from one cell to another. Record the robot while it does the "
            f"task, with a pose at least every {longest_gap(model.scenario):g} m"
        )
    rows, states, actions = np.array(steps).T
    paid = np.where(rows[:, None] == NO_ROW, np.nan, costs[rows])
    return Demonstrations(states, actions, paid, outcomes_only)


def _locate(path: Path, positions: FloatArray, model: FloorModel) -> IntArray:
    """Each position's cell, unless so many have none that the recording is of another floor."""
    cells = model.cells.locate_all(positions)
    lost = positions[cells == NO_CELL]
    if len(lost) > _NOTABLE_SHARE_OFF_FLOOR * len(cells):
        message = (
            f"{path}: x, y: {len(lost)} of {len(cells)} poses lie in obstacles or off the map, "
            f"such as ({lost[0, 0]:g}, {lost[0, 1]:g}). "
            f"Give metres in the frame of {model.scenario.map_path.name}"
        )
        if len(lost) > len(cells) / 2:
            raise InputError(message)
        warnings.warn(message, InputWarning, stacklevel=2)
    return cells


def _episodes(table: Table) -> list[IntArray]:
    """The rows of each episode. An empty label continues the one above."""
    labels = table.texts("episode") if "episode" in table else []
    named = [(row, folded(label)) for row, label in enumerate(labels) if label]
    starts = [row for (_, above), (row, label) in pairwise(named) if label != above]
    return np.split(np.arange(len(table.lines)), starts)


def _given_stages(table: Table, stops: int) -> IntArray:
    stages = table.numbers("stage")
    for row in np.flatnonzero(~np.isin(stages, range(stops + 1))):
        raise table.error(int(row), "stage", f"counts the stops already done. Give 0 to {stops}")
    return np.where(stages == stops, NO_STAGE, stages).astype(int)


def _infer_stages(
    path: Path, positions: FloatArray, episodes: list[IntArray], model: FloorModel
) -> IntArray:
    stages = [stages_along(positions[rows], model.scenario) for rows in episodes]
    aimless = sum((each == NO_STAGE).all() and len(each) > 1 for each in stages)
    if aimless:
        message = (
            f"{path}: {aimless} of {len(episodes)} episodes do not drive to within "
            f"{stop_tolerance(model.scenario):g} m of a stop of {model.scenario.path.name}, so "
            "their stage is unknown. Drive to the stops, or give a CSV file with a stage column"
        )
        if aimless == len(episodes):
            raise InputError(message)
        warnings.warn(message, InputWarning, stacklevel=2)
    return np.concatenate(stages)


def _named_steps(
    table: Table, cells: IntArray, stages: IntArray, model: FloorModel, four_moves: bool
) -> Iterator[Step]:
    """The moves that the action column names. A stop leaves no choice, so it shows nothing."""
    impossible = []
    at_stops = sorted({stop.action for stop in model.scenario.task})
    for row, text in enumerate(table.texts("action")):
        name = folded(text)
        is_move = name in SLOTS
        if not is_move and name not in ("", *at_stops):
            raise table.error(
                row,
                "action",
                f"{quoted(text)} is none of {', '.join([*SLOTS, *at_stops])}. "
                "Correct it, or remove the column to learn from the poses",
            )
        if not is_move or cells[row] == NO_CELL or stages[row] == NO_STAGE:
            continue
        state = model.state_of[stages[row], cells[row]]
        allowed = np.flatnonzero(model.clmdp.allowed[state] & (state != NO_STATE)).tolist()
        meant = [action for action in allowed if model.action_name(state, action) == name]
        if not meant:
            impossible.append(table.lines[row])
            continue
        if four_moves:
            meant = [action for action in meant if action < AXES] or meant
        # Beside a wall two moves can share a compass word. The next pose shows which was made.
        aims = model.cells.neighbours[cells[row], meant]
        yield Step(row, state, meant[int(np.argmax(aims == cells[min(row + 1, len(cells) - 1)]))])
    if impossible:
        warnings.warn(
            f"{table.path}: action: {len(impossible)} moves cannot be made from their cells and "
            f"are left out, the first on line {impossible[0]}. If the map or cell_size has "
            "changed, remove the column to learn from the poses",
            InputWarning,
            stacklevel=2,
        )


def _cost_columns(model: FloorModel) -> list[str]:
    return [_COST_PREFIX + name for name in model.clmdp.objectives]


def _costs(table: Table, model: FloorModel) -> FloatArray:
    """(rows, objectives), NaN where nothing was recorded."""
    columns = _cost_columns(model)
    for column in sorted(set(table.columns) - set(map(folded, columns))):
        if column.replace(" ", "_").startswith(_COST_PREFIX):
            warnings.warn(
                f"{table.path}: the column {quoted(column)} names no objective and is left out. "
                f"Use {', '.join(columns)}",
                InputWarning,
                stacklevel=2,
            )
    costs = np.full((len(table.lines), len(columns)), np.nan)
    for objective, column in enumerate(columns):
        if column in table:
            costs[:, objective] = table.numbers(column, allow_empty=True)
    for row, objective in np.argwhere(costs < 0):
        raise table.error(
            row, columns[objective], "is negative. Write a reward of -5 as a cost of 5"
        )
    return costs
