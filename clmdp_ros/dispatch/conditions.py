"""The flags, the battery and the load, as other nodes report them."""

from __future__ import annotations

import math
from collections.abc import Iterator

from clmdp_ros.files.text import closest, quoted
from clmdp_ros.scenario.scenario import Condition, Load, Scenario, Situation

_BATTERY_PLAY = 0.05  # The share by which a battery must rise before that is believed.
_FULL = 0.99


class Conditions:
    """declared: the load that clmdp/load names.

    The executor hears that topic too, and reports its own load. Either node may miss a message, so
    whichever of the two changed last counts.
    """

    def __init__(self) -> None:
        self.flags: set[str] = set()
        self.declared: Load = ()
        self.load: Load = ()
        self._reported: Load = ()
        self._battery = 1.0

    def declare(self, load: Load) -> None:
        if load != self.declared:
            self.declared = self.load = load

    def report(self, load: Load) -> None:
        if load != self._reported:
            self._reported = self.load = load
            self.declared = tuple(kind for kind in self.declared if kind in load)

    def with_declared(self, load: Load) -> Load:
        return self.declared + without(load, self.declared)

    def set_battery(self, share: float) -> None:
        """A fall counts at once and a rise late, so a level that hovers changes nothing twice."""
        if share >= _FULL:
            self._battery = 1.0
        elif math.isfinite(share) and share >= 0:
            self._battery = min(share, max(self._battery, round(share - _BATTERY_PLAY, 6)))

    def situation(self, scenario: Scenario, load: Load) -> Situation:
        """It changes only when one of the scenario's conditions does."""
        tested = list(_conditions(scenario))
        flags = sorted(self.flags & {condition.flag for condition in tested})
        limits = {c.battery_below for c in tested if c.battery_below is not None}
        battery = 1.0
        if any(self._battery < limit for limit in limits):
            battery = max((limit for limit in limits if limit <= self._battery), default=0.0)
        return Situation(tuple(flags), battery, load)


def without(load: Load, part: Load) -> Load:
    """What is left of a load once one thing of each kind in `part` is taken out."""
    left = list(load)
    for kind in part:
        if kind in left:
            left.remove(kind)
    return tuple(left)


def misspelt_load(scenario: Scenario, load: Load) -> str | None:
    """A warning, if no rule names a kind of load but one names a kind that is much like it."""
    named = {each.carrying for each in _conditions(scenario) if isinstance(each.carrying, str)}
    for kind in set(load) - named:
        if meant := closest(kind, named, likeness=0.75):
            return f"no rule names the load {quoted(kind)}. Did you mean {meant!r}?"
    return None


def _conditions(scenario: Scenario) -> Iterator[Condition]:
    yield from (objective.where for objective in scenario.objectives)
    yield from (condition for context in scenario.contexts for condition in context.when)
