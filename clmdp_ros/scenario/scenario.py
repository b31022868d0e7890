"""A scenario as data. Metres and radians, in the map frame."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from clmdp_ros.scenario.occupancy import OccupancyMap

Point = tuple[float, float]


@dataclass(frozen=True)
class Stop:
    """A place where the robot does `action`: pick, drop or visit. Any heading will do if None."""

    action: str
    at: Point
    yaw: float | None = None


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
class Condition:
    """Holds where all of its parts do. A part that is None is not tested."""

    zone: str | None = None
    outside: str | None = None
    carrying: bool | None = None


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
    """

    name: str
    order: tuple[str, ...]
    when: tuple[Condition, ...] = ()
    costs: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Scenario:
    """A floor, a task, and the priorities that hold on the way. Contexts go highest rank first.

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
    sources: tuple[Path, ...] = field(default=(), compare=False)

    @property
    def carrying(self) -> tuple[bool, ...]:
        """For each stage, whether the robot holds a load. A stage counts the stops already done."""
        return tuple(loaded_after(self.task[:stage]) for stage in range(len(self.task)))


def loaded_after(stops: Iterable[Stop]) -> bool:
    """Whether a robot that has done these stops holds a load."""
    loads = 0
    for stop in stops:
        loads = max(0, loads + (stop.action == "pick") - (stop.action == "drop"))
    return loads > 0
