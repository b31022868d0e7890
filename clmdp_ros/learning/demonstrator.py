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
from clmdp_ros.mdp.learning.evidence import Evidence
from clmdp_ros.mdp.learning.unlabelled import Unlabelled
from clmdp_ros.scenario.scenario import Condition, Scenario

# The share of the scenario's own, negative, log-likelihood that four moves must stay within.
_CLEARLY_BETTER = 0.8


def read_on_fitting_model(
    paths: Sequence[str | Path], scenario: Scenario, topic: str | None = None
) -> tuple[FloorModel, Demonstrations]:
    """The demonstrations on the scenario's model, or on one with four moves if that fits better.

    Against diagonals, each corner of a track that keeps to the axes would count as a mistake. Such
    a track is judged by the costs of version 1, unless its file or the scenario says otherwise.
    """
    model = build_model(scenario)
    shown = read_demonstrations(paths, model, topic)
    has_diagonals = (shown.actions >= AXES).any()
    if has_diagonals and not shown.outcomes_only:
        return model, shown
    square, steps = model, shown
    if scenario.moves > AXES:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", InputWarning)  # They have all been given.
                square = build_model(replace(scenario, moves=AXES))
                steps = read_demonstrations(paths, square, topic)
        except InputError:  # This floor needs its diagonals.
            return model, shown
    unmarked = 2 if scenario.moves == AXES else 1
    if all((version_of(Path(path)) or unmarked) == 1 for path in paths):
        square = _charged_by_cell(square)
    if has_diagonals and _fit(square, steps) < _CLEARLY_BETTER * _fit(model, shown):
        return model, shown
    return square, steps


def _fit(model: FloorModel, shown: Demonstrations) -> float:
    return Evidence(Unlabelled(model.clmdp), shown).rough_log_likelihood()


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
