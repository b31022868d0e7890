"""A scenario as data. Metres and radians, in the map frame."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from itertools import accumulate
from pathlib import Path

from clmdp_ros.scenario.occupancy import OccupancyMap

Point = tuple[float, float]
Load = tuple[str, ...]
"""The kind of each thing that the robot holds, the last picked last. "" is one of no named kind."""


@dataclass(frozen=True)
class Stop:
    """A place where the robot does `action`: pick, drop or visit. Any heading will do if None.

    load: the kind that is picked or dropped.
    """

    action: str
    at: Point
    yaw: float | None = None
    load: str = ""


@dataclass(frozen=True)
class Zone:
    """The union of some polygons and of the mask's pixels that reach `threshold`.

    keep_out: no part of the robot may enter.
    one_way: the heading that moves inside the zone may not go against.
    """

    polygons: tuple[tuple[Point, ...], ...] = ()
    mask: OccupancyMap | None = None
    threshold: int = 1
    keep_out: bool = False
    one_way: float | None = None


@dataclass(frozen=True)
class Situation:
    """What holds while a task is planned, besides the place.

    flags: those that are set, in sorted order.
    battery: the share of a full charge that is left.
    load: what the robot holds before the first stop.
    """

    flags: tuple[str, ...] = ()
    battery: float = 1.0
    load: Load = ()


@dataclass(frozen=True)
class Condition:
    """Holds where all of its parts do. A part that is None is not tested.

    zone, outside: a zone's name, or several, which stand for their union.
    carrying: whether there is a load, or a kind that must be part of it.
    battery_below: a share of the full charge.
    """

    zone: str | tuple[str, ...] | None = None
    outside: str | tuple[str, ...] | None = None
    carrying: bool | str | None = None
    flag: str | None = None
    battery_below: float | None = None

    def applies(self, situation: Situation, load: Load) -> bool:
        """Whether the parts hold that do not depend on the place."""
        return (
            self.carrying in (None, bool(load), *load)
            and self.flag in (None, *situation.flags)
            and (self.battery_below is None or situation.battery < self.battery_below)
        )


@dataclass(frozen=True)
class Objective:
    """`cost` a metre where the condition holds; `slack` a metre may go to lower objectives."""

    name: str
    cost: float
    where: Condition = Condition()
    slack: float = 0.0


@dataclass(frozen=True)
class ContextRule:
    """An order of objectives for the states in which any of `when` holds.

    The context with no `when` takes the remaining states. `costs` replaces objectives' costs.
    `speed` is a limit, in metres a second.
    """

    name: str
    order: tuple[str, ...]
    when: tuple[Condition, ...] = ()
    costs: Mapping[str, float] = field(default_factory=dict)
    speed: float | None = None


@dataclass(frozen=True, eq=False)
class Scenario:
    """A floor, a task, and the priorities that hold on the way. Contexts go highest rank first.

    task: the stops to plan. It is empty where the scenario only serves goals.
    grey_is_unknown: `map` has the doubtful ground of its file as unknown space.
    detour: the share by which the route may cost more than the quickest, in the task's objective.
    moves: 8, or 4 without the diagonals.
    loaded_radius: replaces a smaller `radius` while the robot carries.
    round_length, more_rounds: after `task`, its last `round_length` stops are driven `more_rounds`
        times again, which may be infinite.
    places: by name, x and y and perhaps a heading.
    flags: the names that conditions may test.
    sources: the files that it was read from, with the map's and the masks' images.
    """

    path: Path
    map_path: Path
    map: OccupancyMap
    cell_size: float
    radius: float
    slip: float
    start: tuple[float, float, float]
    task: tuple[Stop, ...]
    zones: Mapping[str, Zone]
    objectives: tuple[Objective, ...]
    contexts: tuple[ContextRule, ...]
    allow_unknown: bool = False
    grey_is_unknown: bool = False
    detour: float | None = None
    moves: int = 8
    loaded_radius: float | None = None
    round_length: int = 0
    more_rounds: float = 0
    places: Mapping[str, tuple[float, ...]] = field(default_factory=dict, compare=False)
    flags: tuple[str, ...] = ()
    situation: Situation = Situation()
    sources: tuple[Path, ...] = field(default=(), compare=False)

    @property
    def conditions(self) -> tuple[Condition, ...]:
        """Those of all objectives and contexts."""
        whens = (condition for context in self.contexts for condition in context.when)
        return (*(objective.where for objective in self.objectives), *whens)

    @property
    def loads(self) -> tuple[Load, ...]:
        """For each stage, what the robot holds. A stage counts the stops already done."""
        return tuple(accumulate(self.task, _load_after, initial=self.situation.load))[:-1]

    @property
    def carrying(self) -> tuple[bool, ...]:
        """For each stage, whether the robot holds a load."""
        return tuple(map(bool, self.loads))


def load_after(stops: Iterable[Stop], load: Load = ()) -> Load:
    """What a robot that held `load` holds once it has done these stops."""
    return reduce(_load_after, stops, load)


def loaded_after(stops: Iterable[Stop]) -> bool:
    """Whether a robot that has done these stops holds a load."""
    return bool(load_after(stops))


def _load_after(load: Load, stop: Stop) -> Load:
    """A drop that names no kind that is held takes the last thing picked."""
    if stop.action == "pick":
        return (*load, stop.load)
    if stop.action != "drop":
        return load
    index = load.index(stop.load) if stop.load and stop.load in load else len(load) - 1
    return load[:index] + load[index + 1 :]
