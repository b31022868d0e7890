"""Places, stops and rounds, as a scenario or a message writes them."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from clmdp_ros.files.text import closest, folded, is_number, quoted
from clmdp_ros.files.yaml_file import Field, parse_yaml
from clmdp_ros.scenario.scenario import Scenario, Stop, load_after

MAX_STOPS = 1_000
MAX_WRITTEN_OUT = 24
NO_LOAD = "none"

Places = Mapping[str, tuple[float, ...]]

_ACTIONS = ("pick", "drop", "visit")
_ENDLESS = ("forever", "inf", ".inf", "infinity")
_EXAMPLE = "{action: visit, at: [1.0, 2.0]}"


class Rounds(NamedTuple):
    """The fields of a scenario that `task` and `repeat` decide."""

    task: tuple[Stop, ...] = ()
    round_length: int = 0
    more_rounds: float = 0


def read_task(text: str, scenario: Scenario) -> Scenario:
    """The scenario with another task: a list of stops, one stop, or `{task: ..., repeat: ...}`."""
    document = parse_yaml(text, "the task")
    keys = {"task": document}
    if document.is_mapping and any(
        folded(key.text()) in ("task", "tasks", "repeat") for key, _ in document.pairs()
    ):
        keys = document.fields(("task",), ("repeat",))
    sent = rounds(keys, scenario.places)
    tested = {each.carrying for each in scenario.conditions if isinstance(each.carrying, str)}
    for kind in {stop.load for stop in sent.task} - tested:
        if meant := closest(kind, tested, likeness=0.75):
            document.warn(f"no condition tests the load {quoted(kind)}. Did you mean {meant!r}?")
    return replace(scenario, **sent._asdict())


def rounds(keys: Mapping[str, Field], places: Places) -> Rounds:
    count = _count(keys["repeat"]) if "repeat" in keys and not keys["repeat"].is_empty else 1
    if "task" not in keys:
        if count > 1:
            raise keys["repeat"].error("there is no task to repeat. Add one, or remove this")
        return Rounds()
    stops = _stops(keys["task"], places)
    if count == 1:
        return Rounds(stops)
    # The first round sets out from the start, and every later one is like the second.
    planned = int(count) if count * len(stops) <= MAX_WRITTEN_OUT else 2
    return Rounds(stops * planned, len(stops), count - planned)


def pose(field: Field, places: Places) -> tuple[float, ...]:
    """x and y, and the heading if one is given, from a list of numbers or a place's name."""
    if not field.is_list and not field.is_mapping and _is_name(field, places):
        return places[field.choice(places, "place")]
    x, y, *yaw = field.numbers("[x, y] or [x, y, yaw]", 2, 3)
    return (x, y, heading(field.items()[2])) if yaw else (x, y)


def heading(field: Field) -> float:
    radians = field.number()
    if abs(radians) > 6.3:
        field.warn(
            f"{radians:g} is more than a full turn, as headings are in radians. "
            f"For {radians:g} degrees, write {math.radians(radians):.4f}"
        )
    return radians


def _is_name(field: Field, places: Places) -> bool:
    return folded(field.text()) in map(folded, places) or field.text()[0].isalpha()


def _count(field: Field) -> float:
    if folded(field.text()) in _ENDLESS:
        return math.inf
    if not is_number(field.text()) or field.number() < 1 or field.number() % 1:
        raise field.error(
            f"{quoted(field.text())} is no count of rounds. Write a whole number from 1, or forever"
        )
    return int(field.number())


def _stops(field: Field, places: Places) -> tuple[Stop, ...]:
    items = field.one_or_more()
    if not items:
        raise field.error(f"has no stop. Add one, such as {_EXAMPLE}")
    if len(items) > MAX_STOPS:
        raise field.error(f"has more than the limit of {MAX_STOPS:,} stops. Use repeat")
    if not any(each.is_list or each.is_mapping or _is_name(each, places) for each in items):
        items = [field]  # The numbers of one point.
    stops = tuple(_stop(item, places) for item in items)
    held: tuple[str, ...] = ()
    for item, stop in zip(items, stops, strict=True):
        if stop.action == "drop" and stop.load and held and stop.load not in held:
            item.warn(
                f"the task has not picked {stop.load!r}, so the last thing picked is dropped. "
                "Give the pick and the drop the same load"
            )
        held = load_after([stop], held)
    return stops


def _stop(field: Field, places: Places) -> Stop:
    """A place alone stands for a visit to it."""
    keys = field.fields(("action", "at"), ("load",)) if field.is_mapping else {"at": field}
    x, y, *yaw = pose(keys["at"], places)
    action = keys["action"].choice(_ACTIONS, "action") if "action" in keys else "visit"
    stop = Stop(action, (x, y), yaw[0] if yaw else None)
    if "load" not in keys or keys["load"].is_empty or keys["load"].node.value == "":
        return stop
    load = keys["load"]
    if stop.action == "visit":
        raise load.error("a visit moves no load. Remove it, or make the action pick or drop")
    if load.is_flag or folded(load.text()) == NO_LOAD:
        raise load.error(
            f"'carrying' would not read {quoted(load.text())} as a kind of load. "
            "Name one, such as glass, or remove this"
        )
    return replace(stop, load=folded(load.text()))
