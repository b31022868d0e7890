"""What the learner may tell states apart by: their zones and their load."""

from __future__ import annotations

from dataclasses import replace
from itertools import compress

import numpy as np

from clmdp_ros.arrays import BoolArray, IntArray
from clmdp_ros.floor.model import FloorModel
from clmdp_ros.scenario.scenario import ContextRule, Scenario


class Features:
    """Each state's row says whether it is in each zone, and whether it carries each of `loads`.

    loads: the kinds that some loaded stage has and another lacks, and last True, for any load.
    load_of: (states,), equal for states whose loads look alike.
    """

    def __init__(self, model: FloorModel) -> None:
        scenario = model.scenario
        held = [set(load) for load in scenario.loads if load]
        kinds = sorted(set.union(*held) - set.intersection(*held) - {""}) if held else []
        self.zones = list(scenario.zones)
        self.loads: list[str | bool] = [*kinds, True]
        by_stage = np.array(
            [[*(kind in load for kind in kinds), bool(load)] for load in (*scenario.loads, ())]
        )
        self.rows: BoolArray = np.hstack([model.features()[:, :-1], by_stage[model.stage_of]])
        alike = np.unique(by_stage, axis=0, return_inverse=True)[1].ravel()
        self.load_of: IntArray = alike[model.stage_of]

    def held(self, row: BoolArray) -> list[str | bool]:
        """Those of `loads` that a row has."""
        return list(compress(self.loads, row[len(self.zones) :]))

    def load_text(self, row: BoolArray) -> str:
        *kinds, loaded = self.held(row) or [False]
        if kinds:
            return f"with {' and '.join(map(str, kinds))}"
        return "with a load" if loaded else "without a load"

    def text(self, row: BoolArray) -> str:
        return f"in {' and '.join(compress(self.zones, row)) or 'no zone'} {self.load_text(row)}"


def is_situational(context: ContextRule) -> bool:
    """Whether its rule tests a flag or the battery, which no track shows."""
    return any(each.flag or each.battery_below is not None for each in context.when)


def as_demonstrated(scenario: Scenario) -> Scenario:
    """Without the contexts that a flag or the battery switches off."""

    def can_hold(context: ContextRule) -> bool:
        whens = (replace(each, carrying=None) for each in context.when)
        return not context.when or any(each.applies(scenario.situation, ()) for each in whens)

    return replace(scenario, contexts=tuple(filter(can_hold, scenario.contexts)))
