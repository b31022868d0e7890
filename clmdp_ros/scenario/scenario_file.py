"""The scenario file, as docs/scenario.md describes it."""

import math
import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from clmdp_ros.errors import InputError
from clmdp_ros.files.text import folded, quoted
from clmdp_ros.files.yaml_file import Field, read_yaml
from clmdp_ros.scenario.map_file import files_of, read_map, read_mask
from clmdp_ros.scenario.polygons import simple_polygon
from clmdp_ros.scenario.scenario import (
    Condition,
    ContextRule,
    Objective,
    Point,
    Scenario,
    Stop,
    Zone,
)
from clmdp_ros.scenario.scenario_writer import VERSION, save_scenario

__all__ = ["load_scenario", "save_scenario"]

DEFAULT_CELL_SIZE = 0.5
DEFAULT_RADIUS = 0.22
DEFAULT_SLIP = 0.1
MAX_SLIP = 0.49
DEFAULT_OBJECTIVES = (Objective("time", cost=1.0),)

_REQUIRED = ("map", "start", "task")
_OPTIONAL = (
    "version",
    "cell_size",
    "robot",
    "allow_unknown",
    "slack",
    "zones",
    "objectives",
    "contexts",
)
_CONDITION = ("zone", "outside", "carrying")
_ROBOT = ("radius", "slip")
_COMPASS = ("e", "ne", "n", "nw", "w", "sw", "s", "se")


def load_scenario(path: str | Path, require_rules: bool = True) -> Scenario:
    """Read a scenario with its map and masks.

    require_rules: if False, several contexts may lack `when`, as they do before they are learned.
    """
    if Path(path).suffix.lower() == ".npz":
        raise InputError(f"{path}: is a stored policy. Name the scenario that it was planned from")
    document = read_yaml(Path(path))
    _check_kind(document)
    keys = document.fields(_REQUIRED, _OPTIONAL)
    robot = keys["robot"].fields((), _ROBOT) if "robot" in keys else {}
    cell_size = _number(keys, "cell_size", DEFAULT_CELL_SIZE, least=0.001, most=1000)
    radius = _number(robot, "radius", DEFAULT_RADIUS, most=1000)
    slip = _number(robot, "slip", DEFAULT_SLIP, most=MAX_SLIP)
    x, y, yaw = _pose(keys["start"])
    task = _task(keys["task"])
    drafts = {name: _zone(field) for name, field in _named(keys, "zones").items()}
    objectives = _objectives(keys, drafts)
    contexts = _contexts(keys, drafts, [each.name for each in objectives], require_rules)
    _warn_of_missing_pick(keys["task"], task, objectives, contexts)
    allow_unknown = "allow_unknown" in keys and keys["allow_unknown"].flag()

    # Images come last, so that a mistake in the text is reported at once and alone.
    map_path = keys["map"].file()
    floor = read_map(map_path)
    zones = {
        name: replace(zone, mask=read_mask(mask, floor)) if mask else zone
        for name, (zone, mask) in drafts.items()
    }
    if "cell_size" in keys and cell_size > max(floor.map.values.shape) * floor.map.resolution / 2:
        keys["cell_size"].warn(
            f"{cell_size:g} m is more than half the map's length. Give metres, such as 0.5"
        )
    grids = [map_path, *(mask for _, mask in drafts.values() if mask)]
    return Scenario(
        path=Path(path),
        map_path=map_path,
        map=floor.map,
        cell_size=cell_size,
        radius=radius,
        slip=slip,
        start=(x, y, yaw or 0.0),
        task=task,
        zones=zones,
        objectives=objectives,
        contexts=contexts,
        allow_unknown=allow_unknown,
        sources=(Path(path), *(file for grid in grids for file in files_of(grid))),
    )


def _check_kind(document: Field) -> None:
    """Catch the mistakes for which "unknown key" would be a poor message."""
    keys = {folded(key.text()): value for key, value in document.pairs()}
    if "image" in keys and "map" not in keys:
        raise document.error(
            f"is a map, not a scenario. Write one for it with: clmdp init {document.path}"
        )
    if "version" in keys and keys["version"].number(least=1) > VERSION:
        raise keys["version"].error(
            f"{keys['version'].text()} is newer than {VERSION}, the last that this release reads. "
            "Upgrade clmdp_ros"
        )
    for key in _ROBOT:
        if key in keys:
            raise keys[key].error(f"belongs under robot. Write robot: {{{key}: ...}}")


def _number(
    keys: dict[str, Field], key: str, default: float, least: float = 0, most: float = math.inf
) -> float:
    return keys[key].number(least, most) if key in keys else default


def _named(keys: dict[str, Field], key: str) -> dict[str, Field]:
    return {name.text(): value for name, value in keys[key].pairs()} if key in keys else {}


def _pose(field: Field) -> tuple[float, float, float | None]:
    x, y, *yaw = field.numbers("[x, y] or [x, y, yaw]", 2, 3)
    return x, y, _heading(field.items()[2]) if yaw else None


def _heading(field: Field) -> float:
    radians = field.number()
    if abs(radians) > 6.3:
        field.warn(
            f"{radians:g} is more than a full turn, as headings are in radians. "
            f"For {radians:g} degrees, write {math.radians(radians):.4f}"
        )
    return radians


def _task(field: Field) -> tuple[Stop, ...]:
    if not field.items():
        raise field.error("has no stop. Add one, such as {action: visit, at: [1.0, 2.0]}")
    stops = []
    for item in field.items():
        keys = item.fields(("action", "at"))
        x, y, yaw = _pose(keys["at"])
        stops.append(Stop(keys["action"].choice(("pick", "drop", "visit"), "action"), (x, y), yaw))
    return tuple(stops)


def _warn_of_missing_pick(
    field: Field,
    task: tuple[Stop, ...],
    objectives: tuple[Objective, ...],
    contexts: tuple[ContextRule, ...],
) -> None:
    conditions = [each.where for each in objectives]
    conditions += [condition for context in contexts for condition in context.when]
    if any(each.carrying for each in conditions) and all(s.action != "pick" for s in task[:-1]):
        field.warn(
            "the robot never drives with a load, so 'carrying: true' holds nowhere. "
            "Add a pick before the last stop, or remove that condition"
        )


def _zone(field: Field) -> tuple[Zone, Path | None]:
    """The zone without its mask, and the mask's file."""
    keys = field.fields((), ("polygons", "mask", "threshold", "keep_out", "one_way"))
    zone = Zone(
        polygons=_polygons(keys["polygons"]) if "polygons" in keys else (),
        threshold=math.ceil(_number(keys, "threshold", 1, least=1, most=100)),
        keep_out="keep_out" in keys and keys["keep_out"].flag(),
        one_way=_direction(keys["one_way"]) if "one_way" in keys else None,
    )
    return zone, keys["mask"].file() if "mask" in keys else None


def _polygons(field: Field) -> tuple[tuple[Point, ...], ...]:
    items = field.items()
    lone_polygon = items and not any(part.is_list for part in items[0].items())
    return tuple(_polygon(each) for each in ([field] if lone_polygon else items))


def _polygon(field: Field) -> tuple[Point, ...]:
    corners = [(x, y) for x, y in (corner.numbers("[x, y]", 2) for corner in field.items())]
    try:
        return simple_polygon(corners)
    except ValueError as error:
        raise field.error(str(error)) from None


def _direction(field: Field) -> float:
    if not field.text()[-1].isalpha():
        return _heading(field)
    initials = re.sub(r"orth|outh|ast|est|[ _-]", "", folded(field.text()))
    if initials not in _COMPASS:
        raise field.error(
            f"unknown direction {quoted(field.text())}. "
            "Write radians, or a compass word such as east (+x), north (+y) or south-west"
        )
    return math.remainder(_COMPASS.index(initials) * math.pi / 4, math.tau)


def _condition(keys: dict[str, Field], zones: Collection[str]) -> Condition:
    condition = Condition(
        zone=keys["zone"].choice(zones, "zone") if "zone" in keys else None,
        outside=keys["outside"].choice(zones, "zone") if "outside" in keys else None,
        carrying=keys["carrying"].flag() if "carrying" in keys else None,
    )
    if condition.zone and condition.zone == condition.outside:
        raise keys["outside"].error("no place is both in and outside a zone. Remove one of the two")
    return condition


def _objectives(keys: dict[str, Field], zones: Collection[str]) -> tuple[Objective, ...]:
    slack = _number(keys, "slack", 0.0)
    objectives = []
    for name, field in _named(keys, "objectives").items():
        own = field.fields(("cost",), (*_CONDITION, "slack"))
        cost = own["cost"].number(least=0)
        objectives.append(
            Objective(name, cost, _condition(own, zones), _number(own, "slack", slack))
        )
    return tuple(objectives) or DEFAULT_OBJECTIVES


def _contexts(
    keys: dict[str, Field], zones: Collection[str], objectives: list[str], require_rules: bool
) -> tuple[ContextRule, ...]:
    contexts: list[ContextRule] = []
    for field in keys["contexts"].items() if "contexts" in keys else []:
        context = _context(field, zones, objectives)
        for earlier in contexts:
            if folded(earlier.name) == folded(context.name):
                raise field.error(f"the name {context.name!r} is given twice. Rename one")
            if require_rules and not earlier.when and not context.when:
                raise field.error(
                    f"{earlier.name!r} and {context.name!r} both lack 'when', and only one context "
                    "can take the remaining states. Add a 'when', or learn them with clmdp infer"
                )
        contexts.append(context)
    if contexts and all(context.when for context in contexts):
        raise keys["contexts"].error(
            "every context has a 'when'. Add one without, to take the remaining states"
        )
    return tuple(contexts) or (ContextRule("normal", tuple(objectives)),)


def _context(field: Field, zones: Collection[str], objectives: list[str]) -> ContextRule:
    keys = field.fields(("name", "order"), ("when", "costs"))
    costs = keys["costs"].pairs() if "costs" in keys else []
    return ContextRule(
        name=keys["name"].text(),
        order=_order(keys["order"], objectives),
        when=_when(keys["when"], zones) if "when" in keys and not keys["when"].is_empty else (),
        costs={name.choice(objectives, "objective"): cost.number(least=0) for name, cost in costs},
    )


def _order(field: Field, objectives: list[str]) -> tuple[str, ...]:
    order: list[str] = []
    for item in field.items():
        name = item.choice(objectives, "objective")
        if name in order:
            raise item.error(f"{name!r} is given twice. Remove one")
        order.append(name)
    if missing := [name for name in objectives if name not in order]:
        raise field.error(
            f"leaves out {', '.join(missing)}. List every objective, the most important first"
        )
    return tuple(order)


def _when(field: Field, zones: Collection[str]) -> tuple[Condition, ...]:
    alternatives = field.items() if field.is_list else [field]
    when = tuple(_condition(each.fields((), _CONDITION), zones) for each in alternatives)
    if not when or Condition() in when:
        raise field.error("tests nothing. Give it a zone, outside or carrying, or remove it")
    return when
