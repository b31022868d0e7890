"""Planning a floor as it stands, for a robot that may be under way."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from clmdp_ros.arrays import IntArray
from clmdp_ros.dispatch.blame import covered, shut_by
from clmdp_ros.dispatch.live import LiveFloor
from clmdp_ros.dispatch.pixels import NO_PIXELS, centres, within
from clmdp_ros.floor.cells import NO_CELL, Cells
from clmdp_ros.floor.cutting.cutter import cut_cells
from clmdp_ros.floor.model import build_model
from clmdp_ros.floor.planning import Resume, plan
from clmdp_ros.floor.policy import NO_MOVE, Policy
from clmdp_ros.floor.priced_floor import NoRoute
from clmdp_ros.scenario.keepout import robot_radius
from clmdp_ros.scenario.scenario import Scenario

_EXPLAINED = 0.1  # Metres beyond the radius within which an obstacle is why a cell was blocked.


@dataclass(frozen=True, eq=False)
class Planned:
    """A floor and its policy, which is None where there is no task.

    problem: why the policy may not arrive.
    resumed: whether it was planned from the robot's place, with what was left of the detour.
    """

    floor: LiveFloor
    policy: Policy | None
    problem: str = ""
    seconds: float = 0.0
    resumed: bool = False


def replan(
    floor: LiveFloor,
    method: str,
    before: Planned | None = None,
    resume: Resume | None = None,
    doubtful: IntArray = NO_PIXELS,
) -> Planned:
    """The policy for a floor.

    With no other way it enters a blocked cell from another side, or else a doubtful obstacle.
    """
    if not floor.written.task:
        return Planned(floor, None)
    began = time.perf_counter()
    cells = None
    if before is not None and before.policy is not None and floor.has_cells_of(before.floor):
        cells = before.policy.cells
    planned = _planned(floor, method, cells, resume)
    if planned.problem and (before is None or floor.written is not before.floor.written):
        # A spill or an obstacle will go away. A task that fails without them raises here.
        check_task(floor)
    if planned.problem and floor.bumps:
        second = _planned(floor.with_bumps_as_obstacles(), method, None, resume)
        planned = planned if second.problem else replace(second, floor=floor)
    if planned.problem and len(doubtful):
        hopeful = replace(floor, obstacles=np.setdiff1d(floor.obstacles, doubtful))
        second = _planned(hopeful, method, None, resume)
        planned = planned if second.problem else second
    return replace(planned, seconds=time.perf_counter() - began)


def check_task(floor: LiveFloor) -> None:
    """Raise NoRoute if the task cannot be done even on a floor with nothing added."""
    cells = cut_cells(floor.written)
    scenario = _with_a_way_out(floor, floor.written, cells)
    model = build_model(scenario, cells, require_start=False)
    if model.obstruction is None:
        return
    faults = {
        "start_outside_map": not cells.on_map(*scenario.start[:2]),
        "goal_outside_map": not all(cells.on_map(*stop.at) for stop in scenario.task),
        "goal_occupied": NO_CELL in model.stop_cells,
        "start_occupied": cells.locate(*scenario.start[:2]) == NO_CELL,
        "no_path": True,
    }
    raise NoRoute(next(kind for kind, holds in faults.items() if holds), model.obstruction)


def _planned(floor: LiveFloor, method: str, cells: Cells | None, resume: Resume | None) -> Planned:
    cells = cut_cells(floor.scenario) if cells is None else cells
    result = plan(
        _with_a_way_out(floor, floor.scenario, cells),
        method,
        cells=cells,
        blocked=_blocked_cells(floor, cells),
        require_start=False,
        resume=resume,
    )
    policy, problem = replace(result.policy, job=floor.job.id), result.model.obstruction or ""
    if resume is not None:
        stuck = policy.next_cell[resume.stage, cells.nearest(*resume.place)] == NO_MOVE
        problem = (problem or "no way leads on from where the robot is") if stuck else ""
    if problem and len(floor.obstacles):
        problem = _blamed(problem, floor, resume or Resume(0, floor.written.start[:2]))
    elif not (problem or result.model.obstruction or all(map(math.isfinite, policy.expected))):
        problem = f"the {method} policy may never arrive. Use the guaranteed method"
    return Planned(floor, policy, problem, resumed=resume is not None)


def _blamed(problem: str, floor: LiveFloor, robot: Resume) -> str:
    """The task was possible as written, so only what was added can have cut it off."""
    scenario = floor.written
    stops = {f"stop {n}": stop.at for n, stop in enumerate(scenario.task, 1) if n > robot.stage}
    radius = robot_radius(scenario, any(scenario.carrying))
    shut = shut_by(scenario.map, floor.obstacles, robot.place)
    has_other_causes = floor.masks or floor.blocked
    return covered(scenario.map, floor.obstacles, radius, stops) or (
        f"{problem}. Or {shut}" if has_other_causes else shut
    )


def _with_a_way_out(floor: LiveFloor, scenario: Scenario, cells: Cells) -> Scenario:
    """A job starts where the robot is, even in a keep-out zone, so it takes the nearest cell."""
    x, y, yaw = scenario.start
    if floor.job.start is None or not cells.on_map(x, y) or cells.locate(x, y) != NO_CELL:
        return scenario
    x, y = cells.points[cells.nearest(x, y)].tolist()
    return replace(scenario, start=(x, y, yaw))


def _blocked_cells(floor: LiveFloor, cells: Cells) -> list[int]:
    """A block that an obstacle explains would only move to a cell on the way round it."""
    places = np.array(list(floor.blocked)).reshape(-1, 2)
    obstacles = centres(floor.written.map, floor.obstacles)
    found = cells.locate_all(places[~within(places, obstacles, cells.radius + _EXPLAINED)])
    return list(found[found != NO_CELL].tolist())
