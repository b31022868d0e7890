"""Learn a scenario's contexts, and write what was learned as `when` rules and masks."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations, count, product

import numpy as np
from scipy.spatial import cKDTree

from clmdp_ros.arrays import BoolArray, IntArray
from clmdp_ros.errors import InputWarning
from clmdp_ros.files.text import folded
from clmdp_ros.floor.cells import Cells
from clmdp_ros.floor.model import FloorModel
from clmdp_ros.floor.planning import plan
from clmdp_ros.learning.features import Features, is_situational
from clmdp_ros.mdp.demonstration import Demonstrations
from clmdp_ros.mdp.learning.learner import Learned, learn_contexts
from clmdp_ros.mdp.learning.unlabelled import Unlabelled
from clmdp_ros.scenario.occupancy import FREE, OCCUPIED, OccupancyMap
from clmdp_ros.scenario.scenario import Condition, Scenario, Zone


@dataclass(frozen=True)
class Doubt:
    """Two contexts, the number of states that could have either, and what those states are like."""

    contexts: tuple[str, str]
    states: int
    where: list[str]


def learn_on_floor(model: FloorModel, demonstrations: Demonstrations) -> Learned:
    """Learn from the zones and the load. Stages with the same load share their contexts."""
    features = Features(model)
    return learn_contexts(
        Unlabelled(model.clmdp),
        features.rows,
        demonstrations,
        site_of=model.cell_of * (features.load_of.max() + 1) + features.load_of,
        heedless=None if model.scenario.detour is None else partial(_detour_actions, model),
    )


def _detour_actions(model: FloorModel, context_of: IntArray) -> IntArray:
    """A detour follows the contexts' ranks, so its moves do not show where each one holds."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # They have been given for `model`.
        return plan(scenario_with(model, context_of), cells=model.cells).solution.actions


def doubts(model: FloorModel, learned: Learned) -> list[Doubt]:
    """The pairs of contexts that the demonstrations cannot tell apart, the widest doubt first."""
    scenario, features = model.scenario, Features(model)
    found = []
    for first, second in combinations(range(len(scenario.contexts)), 2):
        torn = (learned.context_of == first) & learned.rivals[:, second]
        torn |= (learned.context_of == second) & learned.rivals[:, first]
        torn &= ~model.clmdp.goal
        if torn.any():
            names = scenario.contexts[first].name, scenario.contexts[second].name
            where = [features.text(row) for row in np.unique(features.rows[torn], axis=0)]
            found.append(Doubt(names, int(torn.sum()), where))
    return sorted(found, key=lambda doubt: -doubt.states)


def scenario_with(model: FloorModel, context_of: IntArray) -> Scenario:
    """The scenario with rules that give each state this context, and without unused contexts.

    The rules name the scenario's own zones where those will do, and new masks elsewhere.
    """
    scenario, features, working = model.scenario, Features(model), ~model.clmdp.goal
    labelled = np.column_stack([features.rows, features.load_of, context_of])[working]
    groups, group_of = np.unique(labelled, axis=0, return_inverse=True)
    rows, loads, labels = groups[:, :-2].astype(bool), groups[:, -2], groups[:, -1]
    conditions = dict(_conditions(features, rows))
    default = np.bincount(context_of[working]).argmax()

    zones, contexts = dict(scenario.zones), []
    taken = np.zeros(len(groups), dtype=bool)
    for rank in np.unique(labels):
        rule = replace(scenario.contexts[rank], when=())
        if rank != default:
            when, rest = _cover(labels == rank, taken, conditions)
            for load in np.unique(loads[rest]):
                alike = rest & (loads == load)
                members = model.cell_of[working][alike[group_of.ravel()]]
                name = _unused_name(zones)
                zones[name] = Zone(mask=_mask(model.cells, members))
                when.append(Condition(name, carrying=(*features.held(rows[alike][0]), False)[0]))
            rule = replace(rule, when=tuple(when))
            taken |= labels == rank
        contexts.append(rule)
    return replace(scenario, zones=zones, contexts=tuple(contexts))


def with_situational_rules(learned: Scenario, written: Scenario) -> Scenario:
    """Put back, at their rank, the contexts whose written rules test a flag or the battery."""
    found = {context.name: context for context in learned.contexts}
    contexts = (
        context if is_situational(context) else found.get(context.name)
        for context in written.contexts
    )
    return replace(learned, contexts=tuple(filter(None, contexts)))


def _conditions(features: Features, rows: BoolArray) -> Iterator[tuple[Condition, BoolArray]]:
    """Every condition, the simplest first, with the rows that meet it."""
    always = np.ones(len(rows), dtype=bool)
    inside = [(None, always), *zip(features.zones, rows.T, strict=False)]
    outside = [(None, always), *zip(features.zones, ~rows.T, strict=False)]
    kinds = zip(features.loads[:-1], rows.T[len(features.zones) :], strict=False)
    loads = [(None, always), (True, rows[:, -1]), (False, ~rows[:, -1]), *kinds]
    for (but, out), (carrying, load), (zone, within) in product(outside, loads, inside):
        yield Condition(zone, but, carrying), within & out & load


def _cover(
    wanted: BoolArray, taken: BoolArray, conditions: dict[Condition, BoolArray]
) -> tuple[list[Condition], BoolArray]:
    """Few conditions that hold on nothing but `wanted` and `taken`, and what they leave out."""
    usable = [each for each, holds in conditions.items() if not (holds & ~wanted & ~taken).any()]
    chosen = []
    while usable := [each for each in usable if (conditions[each] & wanted).any()]:
        covered = [np.count_nonzero(conditions[each] & wanted) for each in usable]
        chosen.append(usable[int(np.argmax(covered))])
        wanted = wanted & ~conditions[chosen[-1]]
    return chosen, wanted


def _unused_name(zones: dict[str, Zone]) -> str:
    names = (f"learned_{number}" for number in count(1))
    return next(name for name in names if name not in map(folded, zones))


def _mask(cells: Cells, members: IntArray) -> OccupancyMap:
    """The floor that is nearer to one of the member cells' points than to any other."""
    resolution = min(cells.resolution, cells.cell_size / 4)
    origin = (cells.points[members].min(axis=0) - cells.cell_size).round(3)
    far_corner = cells.points[members].max(axis=0) + cells.cell_size
    columns, rows = np.ceil((far_corner - origin) / resolution).astype(int)
    centres = origin + resolution * (np.dstack(np.meshgrid(range(columns), range(rows))) + 0.5)
    _, owner = cKDTree(cells.points).query(centres, distance_upper_bound=cells.cell_size)
    # A cell is in a zone if its point is, so the pixel under each point must be the cell's own.
    column, row = np.floor((cells.points - origin) / resolution).astype(int).T
    within = np.flatnonzero((column >= 0) & (column < columns) & (row >= 0) & (row < rows))
    owner[row[within], column[within]] = within
    values = np.where(np.isin(owner, members), OCCUPIED, FREE).astype(np.int8)
    return OccupancyMap(values, resolution, (float(origin[0]), float(origin[1])))
