"""The stored policy: policy.npz for programs, and policy.csv for people."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from clmdp_ros.errors import InputError
from clmdp_ros.files.archive import Archive, DamageError, pack
from clmdp_ros.files.output import atomic_path, atomic_write
from clmdp_ros.files.text import MAX_MAGNITUDE, read_bytes
from clmdp_ros.floor.cells import DRIVABLE, NO_CELL, SLOTS, Cells
from clmdp_ros.floor.policy import NO_MOVE, Policy
from clmdp_ros.scenario.fingerprint import fingerprint
from clmdp_ros.scenario.scenario import Scenario, Stop

FORMAT_VERSION = 1
MAX_POLICY_BYTES = 200_000_000

_MAX_HEADER_BYTES = 4_000_000
_DO_STOP = len(SLOTS)


def save_policy(policy: Policy, path: str | Path) -> None:
    """Write policy.npz, atomically."""
    atomic_write(path, to_bytes(policy))


def load_policy(path: str | Path, scenario: Scenario | None = None) -> Policy:
    """Read policy.npz. Given a scenario, refuse a policy that was planned for anything else."""
    policy = from_bytes(read_bytes(Path(path), MAX_POLICY_BYTES), source=str(path))
    if scenario is not None and policy.fingerprint != fingerprint(scenario):
        raise InputError(
            f"{path}: was planned for another map or scenario, or {scenario.path} or its map has "
            "changed since. Run `clmdp plan` again"
        )
    return policy


def to_bytes(policy: Policy) -> bytes:
    """The content of policy.npz."""
    cells = policy.cells
    header = {
        "method": policy.method,
        "fingerprint": policy.fingerprint,
        "objectives": policy.objectives,
        "contexts": policy.contexts,
        "expected": [cost if math.isfinite(cost) else None for cost in policy.expected],
        "start": policy.start,
        "stops": [
            {"action": stop.action, "at": stop.at, "yaw": stop.yaw, "carrying": carrying}
            for stop, carrying in zip(policy.stops, policy.carrying, strict=True)
        ],
        "cells": len(cells),
        "cell_size": cells.cell_size,
        "radius": cells.radius,
        "pixels": cells.ground.shape,
        "resolution": cells.resolution,
        "origin": cells.origin,
    }
    # Offsets and slots repeat from cell to cell, and so compress, as cell numbers would not.
    own = np.arange(len(cells))[:, None]
    choices = np.hstack([cells.neighbours, own])
    moves = np.argmax(policy.next_cell[..., None] == choices, axis=-1)
    offsets = np.where(cells.neighbours == NO_CELL, 0, cells.neighbours - own)
    return pack(
        {
            "version": np.array(FORMAT_VERSION, dtype="<i4"),
            "header": np.frombuffer(json.dumps(header).encode(), dtype="u1"),
            "points": cells.points.T.astype("<f8"),
            "neighbour_offsets": offsets.T.astype("<i4"),
            "ground": cells.ground.astype("u1"),
            "moves": np.where(policy.next_cell == NO_MOVE, NO_MOVE, moves).astype("i1"),
            "context_of": policy.context_of.astype("<i4"),
            "cost_rates": policy.cost_rates.astype("<f8"),
            "changed": policy.changed.astype("u1"),
        }
    )


def from_bytes(content: bytes, source: str = "policy") -> Policy:
    """Check and read the content of policy.npz. `source` names it in messages."""
    try:
        archive = Archive(content)
        version = int(archive.array("version", "<i4", ()))
        if version != FORMAT_VERSION:
            raise InputError(
                f"{source}: has format version {version}, and this release reads version "
                f"{FORMAT_VERSION}. Update clmdp_ros, or run `clmdp plan` again"
            )
        policy = _read_policy(archive, _read_header(archive))
        archive.verify()
    except DamageError as error:
        raise InputError(
            f"{source}: is truncated, damaged or not a policy ({error}). Run `clmdp plan` again"
        ) from error
    return policy


def write_csv(policy: Policy, path: str | Path) -> None:
    """Write policy.csv, atomically: a row for each state that has an action."""
    cells = policy.cells
    coordinates, index = np.unique(cells.points.round(6) + 0.0, return_inverse=True)
    x, y = np.array([repr(each) for each in coordinates.tolist()], object)[index.reshape(-1, 2).T]
    places = x + "," + y
    contexts = np.array([_csv_text(name) for name in policy.contexts], dtype=object)
    with atomic_path(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.write("stage,x,y,context,action,next_x,next_y\n")
        for stage, stop in enumerate(policy.stops):
            here = np.flatnonzero(policy.next_cell[stage] != NO_MOVE)
            there = policy.next_cell[stage, here]
            actions = cells.directions(here, there)
            actions[here == there] = stop.action
            columns = places[here], contexts[policy.context_of[stage, here]], actions, places[there]
            file.writelines(f"{stage},{','.join(row)}\n" for row in zip(*columns, strict=True))


def _csv_text(name: str) -> str:
    """Quoted as CSV needs, and with an apostrophe before what a spreadsheet would compute."""
    if name.lstrip().startswith(("=", "+", "-", "@")):
        name = f"'{name}"
    return '"' + name.replace('"', '""') + '"' if set(name) & set(',;"\t\r\n') else name


def _require(holds: object, part: str) -> None:
    if not holds:
        raise DamageError(f"{part} holds a wrong value")


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= MAX_MAGNITUDE


def _is_count(value: Any) -> bool:
    return type(value) is int and 0 < value < 2**31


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


_HEADER_CHECKS = {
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


def _read_header(archive: Archive) -> dict[str, Any]:
    text = archive.text("header", _MAX_HEADER_BYTES)
    try:
        header = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise DamageError("header is not JSON") from error
    _require(isinstance(header, dict), "header")
    for key, check in _HEADER_CHECKS.items():
        _require(check(header.get(key)), f"header.{key}")
    _require(len(header["expected"]) == len(header["objectives"]), "header.expected")
    return dict(header)


def _read_cells(archive: Archive, header: dict[str, Any]) -> Cells:
    count = header["cells"]
    points = archive.array("points", "<f8", (2, count)).T.copy()
    offsets = archive.array("neighbour_offsets", "<i4", (len(SLOTS), count)).T
    ground = archive.array("ground", "u1", tuple(header["pixels"]))
    targets = np.arange(count)[:, None] + offsets
    corner = np.array(header["origin"])
    far_corner = corner + np.array(ground.shape[::-1]) * header["resolution"]
    _require(((points >= corner) & (points <= far_corner)).all(), "points")
    _require(targets.min() >= 0 and targets.max() < count, "neighbour_offsets")
    _require(ground.max() <= DRIVABLE, "ground")
    return Cells(
        points=points,
        neighbours=np.where(offsets == 0, NO_CELL, targets).astype(np.int32, order="C"),
        cell_size=header["cell_size"],
        radius=header["radius"],
        ground=ground,
        resolution=header["resolution"],
        origin=tuple(header["origin"]),
    )


def _read_policy(archive: Archive, header: dict[str, Any]) -> Policy:
    cells = _read_cells(archive, header)
    shape = (len(header["stops"]), len(cells))
    moves = archive.array("moves", "i1", shape)
    context_of = archive.array("context_of", "<i4", shape)
    cost_rates = archive.array("cost_rates", "<f8", (*shape, len(header["objectives"])))
    changed = archive.array("changed", "u1", shape)
    _require(moves.min() >= NO_MOVE and moves.max() <= _DO_STOP, "moves")
    _require(context_of.min() >= 0 and context_of.max() < len(header["contexts"]), "context_of")
    _require(((cost_rates >= 0) & (cost_rates < np.inf)).all(), "cost_rates")
    own = np.arange(len(cells), dtype=np.int32)
    targets = np.column_stack([cells.neighbours, own])[own, moves]
    _require(((targets != NO_CELL) | (moves == NO_MOVE)).all(), "moves")
    return Policy(
        cells=cells,
        stops=tuple(Stop(s["action"], tuple(s["at"]), s["yaw"]) for s in header["stops"]),
        carrying=tuple(stop["carrying"] for stop in header["stops"]),
        start=tuple(header["start"]),
        objectives=tuple(header["objectives"]),
        contexts=tuple(header["contexts"]),
        next_cell=np.where(moves == NO_MOVE, NO_MOVE, targets),
        context_of=context_of,
        cost_rates=cost_rates,
        changed=changed != 0,
        expected=tuple(math.inf if cost is None else cost for cost in header["expected"]),
        method=header["method"],
        fingerprint=header["fingerprint"],
    )
