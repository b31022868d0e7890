"""Writing a scenario so that it reads back the same."""

import math
import os
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from clmdp_ros.files.output import all_or_nothing, atomic_write
from clmdp_ros.scenario.map_file import save_mask
from clmdp_ros.scenario.scenario import Condition, ContextRule, Objective, Scenario, Stop, Zone

VERSION = 1


def save_scenario(scenario: Scenario, path: str | Path) -> None:
    """Write the scenario, and its zones' masks beside it. The map stays where it is."""
    path = Path(path)
    zones = {}
    with all_or_nothing():
        for number, (name, zone) in enumerate(scenario.zones.items(), start=1):
            zones[name] = _zone(zone)
            if zone.mask is not None:
                # The number keeps apart names that differ only in what a file name cannot hold.
                label = re.sub(r"\W+", "_", name)[:40]
                zones[name]["mask"] = f"{path.stem}.zone{number}_{label}.yaml"
                save_mask(path.parent / zones[name]["mask"], zone.mask)
        document = _given(
            version=VERSION,
            map=path_from(path, scenario.map_path),
            cell_size=float(scenario.cell_size),
            moves=4 if scenario.moves == 4 else None,
            robot=_given(
                radius=float(scenario.radius),
                loaded_radius=_float(scenario.loaded_radius),
                slip=float(scenario.slip),
            ),
            allow_unknown=bool(scenario.allow_unknown),
            grey_is_unknown=True if scenario.grey_is_unknown else None,
            places={name: _floats(pose) for name, pose in scenario.places.items()} or None,
            start=_floats(scenario.start) if scenario.task or any(scenario.start) else None,
            **_task(scenario),
            zones=zones,
            flags=list(scenario.flags) or None,
            objectives={each.name: _objective(each) for each in scenario.objectives},
            detour=_share(scenario.detour),
            contexts=[_context(context) for context in scenario.contexts],
        )
        text = yaml.safe_dump(
            document, sort_keys=False, allow_unicode=True, default_flow_style=None, width=100
        )
        atomic_write(path, text)


def path_from(scenario_path: Path, file: Path) -> str:
    """How a scenario names a file: relative to itself, unless they share only the root."""
    folder, file = scenario_path.parent.resolve(), file.parent.resolve() / file.name
    related = folder.parts[:2] == file.parts[:2]
    return os.path.relpath(file, folder) if related else str(file)


def _floats(numbers: object) -> Any:
    return np.asarray(numbers, dtype=float).tolist()


def _given(**keys: object) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if value is not None}


def _float(number: float | None) -> float | None:
    return None if number is None else float(number)


def _share(share: float | None) -> str | float | None:
    """As a percentage, unless that would round a share which reads well without."""
    if share is None:
        return None
    percentage = f"{100 * share:.12g}"
    return f"{percentage}%" if share > 1 or float(percentage) / 100 == share else float(share)


def _task(scenario: Scenario) -> dict[str, Any]:
    task, length = scenario.task, scenario.round_length
    names = {pose: name for name, pose in scenario.places.items()}
    if not length or task != task[:length] * (len(task) // length):
        return {"task": [_stop(stop, names) for stop in task] or None}
    count = len(task) // length + scenario.more_rounds
    return {
        "task": [_stop(stop, names) for stop in task[:length]],
        "repeat": "forever" if math.isinf(count) else int(count),
    }


def _stop(stop: Stop, names: dict[tuple[float, ...], str]) -> dict[str, Any]:
    pose = (*stop.at,) if stop.yaw is None else (*stop.at, stop.yaw)
    return _given(action=stop.action, at=names.get(pose, _floats(pose)), load=stop.load or None)


def _zone(zone: Zone) -> dict[str, Any]:
    return _given(
        polygons=[_floats(polygon) for polygon in zone.polygons] or None,
        threshold=int(zone.threshold)
        if zone.threshold > 1 or (zone.keep_out and zone.mask)
        else None,
        keep_out=True if zone.keep_out else None,
        one_way=_float(zone.one_way),
    )


def _condition(condition: Condition) -> dict[str, Any]:
    parts = asdict(condition) | {"battery_below": _share(condition.battery_below)}
    return {
        key: list(part) if isinstance(part, tuple) else part
        for key, part in _given(**parts).items()
    }


def _objective(objective: Objective) -> dict[str, Any]:
    numbers = _given(cost=float(objective.cost), slack=float(objective.slack) or None)
    return _condition(objective.where) | numbers


def _context(context: ContextRule) -> dict[str, Any]:
    when = [_condition(condition) for condition in context.when]
    return _given(
        name=context.name,
        when=when[0] if len(when) == 1 else when or None,
        order=list(context.order),
        costs={name: float(cost) for name, cost in context.costs.items()} or None,
        speed=_float(context.speed),
    )
