"""The JSON header of policy.npz: what is written, and what is demanded of it when read."""

from __future__ import annotations

import json
import math
from typing import Any

from clmdp_ros.files.archive import Archive, DamageError
from clmdp_ros.files.text import MAX_MAGNITUDE
from clmdp_ros.floor.cells import AXES, SLOTS
from clmdp_ros.floor.policy import Policy

_MAX_HEADER_BYTES = 4_000_000


def header_of(policy: Policy) -> dict[str, Any]:
    cells, zoning, tariff = policy.cells, policy.zoning, policy.tariff
    return {
        "method": policy.method,
        "fingerprint": policy.fingerprint,
        "job": policy.job,
        "objectives": policy.objectives,
        "contexts": policy.contexts,
        "speeds": policy.speeds,
        "expected": [cost if math.isfinite(cost) else None for cost in policy.expected],
        "start": policy.start,
        "stops": [
            {"action": stop.action, "at": stop.at, "yaw": stop.yaw, "carrying": carrying}
            for stop, carrying in zip(policy.stops, policy.carrying, strict=True)
        ],
        "kinds": [stop.load for stop in policy.stops],
        "loads": policy.loads,
        "corners": [len(line) for line in policy.lines],
        "round_length": policy.round_length,
        "more_rounds": int(policy.more_rounds) if math.isfinite(policy.more_rounds) else None,
        "cells": len(cells),
        "slots": cells.neighbours.shape[1],
        "cell_size": cells.cell_size,
        "radius": cells.radius,
        "loaded_radius": cells.loaded_radius,
        "pixels": cells.ground.shape,
        "resolution": cells.resolution,
        "origin": cells.origin,
        "tariff": tariff
        and {
            "task_objective": tariff.task_objective,
            "zones": [[n, n in zoning.keep_out, zoning.one_way.get(n)] for n in zoning.names],
            "edges": len(zoning.edges),
            "regions": len(zoning.members),
        },
    }


def read_header(archive: Archive, version: int) -> dict[str, Any]:
    """Checked, and in the form of the newest version."""
    text = archive.text("header", _MAX_HEADER_BYTES)
    try:
        header = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise DamageError("header is not JSON") from error
    require(isinstance(header, dict), "header")
    for key, check in _SINCE_VERSION_1.items():
        require(check(header.get(key)), f"header.{key}")
    require(len(header["expected"]) == len(header["objectives"]), "header.expected")
    if version == 1:
        header |= _implied_by_version_1(header)
    for key, check in _since_version_2(header).items():
        require(key in header and check(header[key]), f"header.{key}")
    return dict(header)


def _implied_by_version_1(header: dict[str, Any]) -> dict[str, Any]:
    stops = header["stops"]
    return {
        "job": "",
        "speeds": [None] * len(header["contexts"]),
        "kinds": [""] * len(stops),
        "loads": [[""] * stop["carrying"] for stop in stops],
        "corners": [0] * len(stops),
        "round_length": 0,
        "more_rounds": 0,
        "slots": AXES,
        "loaded_radius": 0.0,
        "tariff": None,
    }


def require(holds: object, part: str) -> None:
    if not holds:
        raise DamageError(f"{part} holds a wrong value")


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= MAX_MAGNITUDE


def _is_count(value: Any) -> bool:
    return type(value) is int and 0 < value < 2**31


def _is_whole(value: Any, below: int = 2**31) -> bool:
    return type(value) is int and 0 <= value < below


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _is_list(value: Any, of: Any, length: int | None = None) -> bool:
    fits = isinstance(value, list) and value and length in (None, len(value))
    return bool(fits) and all(map(of, value))


def _is_stop(value: Any) -> bool:
    return (
        isinstance(value, dict)
        and value.keys() == {"action", "at", "yaw", "carrying"}
        and value["action"] in ("pick", "drop", "visit")
        and _is_list(value["at"], _is_number, 2)
        and (value["yaw"] is None or _is_number(value["yaw"]))
        and isinstance(value["carrying"], bool)
    )


_SINCE_VERSION_1 = {
    "method": _is_text,
    "fingerprint": _is_text,
    "objectives": lambda value: _is_list(value, _is_text),
    "contexts": lambda value: _is_list(value, _is_text),
    "expected": lambda value: _is_list(value, lambda cost: cost is None or type(cost) is float),
    "start": lambda value: _is_list(value, _is_number, 3),
    "stops": lambda value: _is_list(value, _is_stop),
    "cells": _is_count,
    "cell_size": lambda value: _is_number(value) and value > 0,
    "radius": lambda value: _is_number(value) and value >= 0,
    "pixels": lambda value: _is_list(value, _is_count, 2),
    "resolution": lambda value: _is_number(value) and value > 0,
    "origin": lambda value: _is_list(value, _is_number, 2),
}


def _is_load(value: Any) -> bool:
    return value == [] or _is_list(value, _is_text)


def _is_zone(value: Any) -> bool:
    checks = (_is_text, lambda flag: isinstance(flag, bool), lambda h: h is None or _is_number(h))
    is_triple = isinstance(value, list) and len(value) == len(checks)
    return is_triple and all(check(part) for check, part in zip(checks, value, strict=True))


def _is_tariff(value: Any, objectives: int) -> bool:
    return (
        isinstance(value, dict)
        and _is_whole(value.get("task_objective"), objectives)
        and (value.get("zones") == [] or _is_list(value.get("zones"), _is_zone))
        and _is_whole(value.get("edges"))
        and _is_count(value.get("regions"))
    )


def _since_version_2(header: dict[str, Any]) -> dict[str, Any]:
    stops, contexts = len(header["stops"]), len(header["contexts"])
    return {
        "job": _is_text,
        "speeds": lambda value: _is_list(
            value, lambda speed: speed is None or (_is_number(speed) and speed > 0), contexts
        ),
        "kinds": lambda value: _is_list(value, _is_text, stops),
        "loads": lambda value: _is_list(value, _is_load, stops),
        "corners": lambda value: _is_list(value, _is_whole, stops),
        "round_length": lambda value: _is_whole(value, stops + 1),
        "more_rounds": lambda value: (
            value == 0 or (header["round_length"] and (value is None or _is_whole(value, 2**63)))
        ),
        "slots": lambda value: type(value) is int and value in (AXES, len(SLOTS)),
        "loaded_radius": _SINCE_VERSION_1["radius"],
        "tariff": lambda value: value is None or _is_tariff(value, len(header["objectives"])),
    }
