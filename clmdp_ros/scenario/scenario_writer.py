"""Writing a scenario so that it reads back the same."""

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
        document = {
            "version": VERSION,
            "map": path_from(path, scenario.map_path),
            "cell_size": float(scenario.cell_size),
            "robot": {"radius": float(scenario.radius), "slip": float(scenario.slip)},
            "allow_unknown": bool(scenario.allow_unknown),
            "start": _floats(scenario.start),
            "task": [_stop(stop) for stop in scenario.task],
            "zones": zones,
            "objectives": {each.name: _objective(each) for each in scenario.objectives},
            "contexts": [_context(context) for context in scenario.contexts],
        }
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


def _stop(stop: Stop) -> dict[str, Any]:
    pose = stop.at if stop.yaw is None else (*stop.at, stop.yaw)
    return {"action": stop.action, "at": _floats(pose)}


def _zone(zone: Zone) -> dict[str, Any]:
    return _given(
        polygons=[_floats(polygon) for polygon in zone.polygons] or None,
        threshold=int(zone.threshold) if zone.threshold > 1 else None,
        keep_out=True if zone.keep_out else None,
        one_way=None if zone.one_way is None else float(zone.one_way),
    )


def _condition(condition: Condition) -> dict[str, Any]:
    return _given(**asdict(condition))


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
    )
