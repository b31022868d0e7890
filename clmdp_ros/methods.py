"""Plan a scenario by any method: the solver's own, or a baseline from the paper's study."""

import numpy as np

from clmdp_ros.errors import InputError
from clmdp_ros.floor.model import FloorModel
from clmdp_ros.floor.planning import Plan, plan
from clmdp_ros.mdp.solver import SOLVERS
from clmdp_ros.scenario.scenario import Scenario
from clmdp_ros.study.contenders import CONTENDERS, Contender, Problem

METHOD_NAMES = tuple(dict.fromkeys([*SOLVERS, *(each.name for each in CONTENDERS)]))


def plan_with(scenario: Scenario, method: str) -> Plan:
    """Plan by one of METHOD_NAMES, or by the method with that label in the paper, such as B4."""
    contender = _find(method)
    if contender.name in SOLVERS:
        return plan(scenario, contender.name)
    return plan(scenario, contender.name, solver=lambda model: contender.solve(_problem(model)))


def method_name(method: str) -> str:
    """The entry of METHOD_NAMES that a name or a label stands for, in any letter case."""
    return _find(method).name


def _find(method: str) -> Contender:
    for contender in CONTENDERS:
        if method.lower() in (contender.name, contender.label.lower()):
            return contender
    raise InputError(
        f"unknown method {method!r}: choose from {', '.join(METHOD_NAMES)}, "
        "or the paper's labels B1 to B6, O1 and O2"
    )


def _problem(model: FloorModel) -> Problem:
    stages = model.stage_of[:, None] == np.arange(len(model.scenario.task))
    features = np.column_stack([model.cells.points[model.cell_of], stages, model.features()])
    # A discount of 0.99 hides a goal that is hundreds of cells away, and a sum needs none.
    return Problem(model.clmdp, features.astype(np.float64), discount_sums=False)
