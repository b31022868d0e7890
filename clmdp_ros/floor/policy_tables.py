"""The policy for people and spreadsheets: policy.csv and route.csv."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from clmdp_ros.files.output import atomic_path
from clmdp_ros.floor.policy import NO_MOVE, Policy

_MOST_STAGES = 100_000


def write_route(policy: Policy, path: str | Path) -> None:
    """Write route.csv, atomically. An endless patrol gets only the rounds that are planned."""
    lines = list(policy.lines)
    if 0 < policy.more_rounds < math.inf:
        rounds = min(int(policy.more_rounds), _MOST_STAGES // policy.round_length)
        lines += lines[-policy.round_length :] * rounds
    with atomic_path(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.write("stage,x,y\n")
        for stage, line in enumerate(lines):
            file.writelines(f"{stage},{x!r},{y!r}\n" for x, y in (line.round(6) + 0.0).tolist())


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
