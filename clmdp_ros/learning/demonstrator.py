"""The model in which a demonstrator chose its moves."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from clmdp_ros.errors import InputError, InputWarning
from clmdp_ros.floor.cells import AXES
from clmdp_ros.floor.model import FloorModel, build_model
from clmdp_ros.learning.demonstrations import read_demonstrations, version_of
from clmdp_ros.mdp.demonstration import Demonstrations
from clmdp_ros.scenario.scenario import Condition, Scenario

_BLURRED = 0.05  # The share of steps that look diagonal in the poses of a robot that makes none.


def read_on_fitting_model(
    paths: Sequence[str | Path], scenario: Scenario, topic: str | None = None
) -> tuple[FloorModel, Demonstrations]:
    """The demonstrations, on the scenario's model unless they make no use of its diagonals.

    Each corner would then count as a mistake. Such a track is taken for one that followed a
    policy of version 1, unless its file says otherwise.
    """
    model = build_model(scenario)
    shown = read_demonstrations(paths, model, topic)
    if np.mean(shown.actions >= AXES) > _BLURRED * shown.outcomes_only:
        return model, shown
    unmarked = 2 if scenario.moves == AXES else 1
    if scenario.moves > AXES:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", InputWarning)  # They have all been given.
                square = build_model(replace(scenario, moves=AXES))
                model, shown = square, read_demonstrations(paths, square, topic)
        except InputError:  # This floor needs its diagonals.
            return model, shown
    is_old = all((version_of(Path(path)) or unmarked) == 1 for path in paths)
    return _charged_by_cell(model) if is_old else model, shown


def _charged_by_cell(model: FloorModel) -> FloorModel:
    """As in version 1, where a whole move paid the rate of the cell that it left."""
    rules, regions = model.rules, model.layout.region_of[model.cell_of[:-1]]
    metres = model.moves.expected(rules.holds(Condition()))
    charged = [
        metres * np.append(rules.holds(each.where)[model.stage_of[:-1], regions], False)[:, None]
        for each in model.scenario.objectives
    ]
    contexts = tuple(
        replace(context, costs=tuple(map(np.multiply, charged, prices)))
        for context, prices in zip(model.clmdp.contexts, rules.prices, strict=True)
    )
    return replace(model, clmdp=replace(model.clmdp, contexts=contexts))
