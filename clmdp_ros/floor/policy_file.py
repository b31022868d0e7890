"""The stored policy, policy.npz."""

from __future__ import annotations

import json
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from clmdp_ros.arrays import FloatArray
from clmdp_ros.errors import InputError
from clmdp_ros.files.archive import Archive, DamageError, pack
from clmdp_ros.files.output import atomic_write
from clmdp_ros.files.text import read_bytes
from clmdp_ros.floor.cells import DRIVABLE, NO_CELL, Cells
from clmdp_ros.floor.geometry.zoning import Zoning
from clmdp_ros.floor.policy import NO_MOVE, Policy
from clmdp_ros.floor.policy_header import header_of, read_header, require
from clmdp_ros.floor.tariff import Tariff
from clmdp_ros.scenario.fingerprint import fingerprint
from clmdp_ros.scenario.occupancy import OCCUPIED
from clmdp_ros.scenario.scenario import Scenario, Stop

FORMAT_VERSION = 2
MAX_POLICY_BYTES = 200_000_000

_FARTHEST = 1e30


def save_policy(policy: Policy, path: str | Path) -> None:
    """Write policy.npz, atomically."""
    atomic_write(path, to_bytes(policy))


def load_policy(path: str | Path, scenario: Scenario | None = None) -> Policy:
    """Read policy.npz. Given a scenario, refuse a policy that was planned for anything else."""
    policy = from_bytes(read_bytes(Path(path), MAX_POLICY_BYTES), source=str(path))
    if scenario is not None and not _was_planned_for(policy, scenario):
        raise InputError(
            f"{path}: was planned for another map or scenario, or {scenario.path} or its map has "
            "changed since. Run `clmdp plan` again"
        )
    return policy


def _was_planned_for(policy: Policy, scenario: Scenario) -> bool:
    if policy.fingerprint == fingerprint(scenario):
        return True
    # Format version 1 dates from when any grey of a graded keep-out mask kept the robot out.
    zones = {
        name: replace(zone, threshold=1) if zone.keep_out and zone.threshold == OCCUPIED else zone
        for name, zone in scenario.zones.items()
    }
    return policy.tariff is None and policy.fingerprint == fingerprint(
        replace(scenario, zones=zones)
    )


def to_bytes(policy: Policy) -> bytes:
    """The content of policy.npz."""
    cells = policy.cells
    # Offsets and slots repeat from cell to cell, and so compress, as cell numbers would not.
    own = np.arange(len(cells))[:, None]
    choices = np.hstack([cells.neighbours, own])
    moves = np.argmax(policy.next_cell[..., None] == choices, axis=-1)
    offsets = np.where(cells.neighbours == NO_CELL, 0, cells.neighbours - own)
    return pack(
        {
            "version": np.array(FORMAT_VERSION, dtype="<i4"),
            "header": np.frombuffer(json.dumps(header_of(policy)).encode(), dtype="u1"),
            "points": cells.points.T.astype("<f8"),
            "neighbour_offsets": offsets.T.astype("<i4"),
            "ground": cells.ground.astype("u1"),
            "moves": np.where(policy.next_cell == NO_MOVE, NO_MOVE, moves).astype("i1"),
            "context_of": policy.context_of.astype("<i4"),
            "cost_rates": policy.cost_rates.astype("<f8"),
            "changed": policy.changed.astype("u1"),
            "lines": np.concatenate(policy.lines).astype("<f8"),
            **({} if policy.tariff is None else _tariff_arrays(policy.tariff)),
        }
    )


def from_bytes(content: bytes, source: str = "policy") -> Policy:
    """Check and read the content of policy.npz. `source` names it in messages."""
    try:
        archive = Archive(content)
        version = int(archive.array("version", "<i4", ()))
        if not 1 <= version <= FORMAT_VERSION:
            raise InputError(
                f"{source}: has format version {version}, and this release reads up to version "
                f"{FORMAT_VERSION}. Update clmdp_ros, or run `clmdp plan` again"
            )
        policy = _read_policy(archive, read_header(archive, version), version)
        archive.verify()
    except DamageError as error:
        raise InputError(
            f"{source}: is truncated, damaged or not a policy ({error}). Run `clmdp plan` again"
        ) from error
    return policy


def _read_cells(archive: Archive, header: dict[str, Any]) -> Cells:
    count = header["cells"]
    points = archive.array("points", "<f8", (2, count)).T.copy()
    offsets = archive.array("neighbour_offsets", "<i4", (header["slots"], count)).T
    ground = archive.array("ground", "u1", tuple(header["pixels"]))
    targets = np.arange(count)[:, None] + offsets
    require(_lie_on(points, ground, header), "points")
    require(targets.min() >= 0 and targets.max() < count, "neighbour_offsets")
    require(ground.max() <= DRIVABLE, "ground")
    return Cells(
        points=points,
        neighbours=np.where(offsets == 0, NO_CELL, targets).astype(np.int32, order="C"),
        cell_size=header["cell_size"],
        radius=header["radius"],
        ground=ground,
        resolution=header["resolution"],
        origin=tuple(header["origin"]),
        loaded_radius=header["loaded_radius"],
    )


def _tariff_arrays(tariff: Tariff) -> dict[str, np.ndarray]:
    return {
        "edges": tariff.zoning.edges.astype("<f8"),
        "zone_of_edge": tariff.zoning.zone_of_edge.astype("<i4"),
        "region_zones": tariff.zoning.members.astype("u1"),
        "region_contexts": tariff.contexts.astype("<i4"),
        "region_rates": tariff.rates.astype("<f8"),
        "region_care": tariff.care.astype("<f8"),
    }


def _read_tariff(archive: Archive, header: dict[str, Any]) -> Tariff:
    sizes, zones = header["tariff"], header["tariff"]["zones"]
    shape = (len(header["stops"]), sizes["regions"])
    edges = archive.array("edges", "<f8", (sizes["edges"], 4))
    zone_of_edge = archive.array("zone_of_edge", "<i4", (sizes["edges"],))
    members = archive.array("region_zones", "u1", (sizes["regions"], len(zones)))
    contexts = archive.array("region_contexts", "<i4", shape)
    rates = archive.array("region_rates", "<f8", (*shape, len(header["objectives"])))
    care = archive.array("region_care", "<f8", shape)
    require((np.abs(edges) < _FARTHEST).all(), "edges")
    require(_all_within(zone_of_edge, len(zones)), "zone_of_edge")
    require(_all_within(contexts, len(header["contexts"])), "region_contexts")
    require(_all_within(rates, np.inf), "region_rates")
    require(_all_within(care, np.inf), "region_care")
    zoning = Zoning(
        names=tuple(name for name, _, _ in zones),
        keep_out=tuple(name for name, keep_out, _ in zones if keep_out),
        one_way={name: heading for name, _, heading in zones if heading is not None},
        edges=edges,
        zone_of_edge=zone_of_edge,
        members=members != 0,
    )
    return Tariff(zoning, contexts, rates, sizes["task_objective"], care)


def _all_within(values: np.ndarray, beyond: float) -> bool:
    return bool(((values >= 0) & (values < beyond)).all())


def _read_lines(archive: Archive, header: dict[str, Any], cells: Cells) -> tuple[FloatArray, ...]:
    corners = archive.array("lines", "<f8", (sum(header["corners"]), 2))
    require(_lie_on(corners, cells.ground, header), "lines")
    return tuple(np.split(corners, np.cumsum(header["corners"])[:-1]))


def _lie_on(points: FloatArray, ground: np.ndarray, header: dict[str, Any]) -> bool:
    corner = np.array(header["origin"])
    far_corner = corner + np.array(ground.shape[::-1]) * header["resolution"]
    return bool(((points >= corner) & (points <= far_corner)).all())


def _read_policy(archive: Archive, header: dict[str, Any], version: int) -> Policy:
    cells = _read_cells(archive, header)
    shape = (len(header["stops"]), len(cells))
    moves = archive.array("moves", "i1", shape)
    context_of = archive.array("context_of", "<i4", shape)
    cost_rates = archive.array("cost_rates", "<f8", (*shape, len(header["objectives"])))
    changed = archive.array("changed", "u1", shape)
    require(moves.min() >= NO_MOVE and moves.max() <= header["slots"], "moves")
    require(_all_within(context_of, len(header["contexts"])), "context_of")
    require(_all_within(cost_rates, np.inf), "cost_rates")
    own = np.arange(len(cells), dtype=np.int32)
    targets = np.column_stack([cells.neighbours, own])[own, moves]
    require(((targets != NO_CELL) | (moves == NO_MOVE)).all(), "moves")
    stops = zip(header["stops"], header["kinds"], strict=True)
    policy = Policy(
        cells=cells,
        stops=tuple(Stop(s["action"], tuple(s["at"]), s["yaw"], kind) for s, kind in stops),
        loads=tuple(map(tuple, header["loads"])),
        speeds=tuple(header["speeds"]),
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
        tariff=None if header["tariff"] is None else _read_tariff(archive, header),
        lines=() if version == 1 else _read_lines(archive, header, cells),
        round_length=header["round_length"],
        more_rounds=math.inf if header["more_rounds"] is None else header["more_rounds"],
        job=header["job"],
    )
    if version > 1:
        return policy
    routes = [*policy.routes(), *[[]] * len(policy.stops)][: len(policy.stops)]
    return replace(policy, lines=tuple(cells.points[route] for route in routes))
