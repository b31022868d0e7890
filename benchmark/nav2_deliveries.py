"""Deliveries on real Nav2 and AMCL, measured from the loopback simulator's true pose.

Run it in a shell where Nav2 and this package are sourced, with a ROS_DOMAIN_ID of its own.
Each run leaves its scenario, log and track in --out, and prints a line of JSON.
"""

from __future__ import annotations

import argparse
import json
import math
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from nav2_measures import measure
from nav2_rig import Observer, launched

from clmdp_ros.control.pose import Pose
from clmdp_ros.control.settings import Settings
from clmdp_ros.floor.planning import plan
from clmdp_ros.floor.policy import NO_MOVE
from clmdp_ros.scenario.bundled import scenario_path
from clmdp_ros.scenario.scenario import Scenario
from clmdp_ros.scenario.scenario_file import load_scenario, save_scenario

ARRIVED = 0.25  # Metres from a stop. Nav2's word for it is not taken.


def with_start(scenario: Scenario, number: int) -> Scenario:
    """Start 0 is the scenario's own. Any other seeds a random cell and heading."""
    if number == 0:
        return scenario
    policy, rng = plan(scenario).policy, np.random.default_rng(number)
    x, y = rng.choice(policy.cells.points[policy.next_cell[0] != NO_MOVE]).tolist()
    return replace(scenario, start=(x, y, rng.uniform(-math.pi, math.pi)))


def drive_plain_goals(observer: Observer, scenario: Scenario, timeout: float) -> str:
    """One Nav2 goal for each stop, with the executor's heading at it and its wait."""
    policy = plan(scenario).policy
    for stage, (stop, route) in enumerate(zip(scenario.task, policy.routes(), strict=True)):
        observer.stage = stage
        yaw = Pose(*policy.cells.points[route[-2:][0]], 0.0).bearing_to(stop.at)
        observer.send_plain_goal(Pose(*stop.at, yaw if stop.yaw is None else stop.yaw), timeout)
        observer.wait(Settings.stop_seconds)
        if math.dist(observer.place, stop.at) > ARRIVED:
            return "failed"
    return "delivered"


def deliver(
    scenario: Scenario, drive: str, timeout: float, folder: Path, **nav2: str
) -> dict[str, Any]:
    save_scenario(scenario, folder / "scenario.yaml")
    plain = drive == "plain"
    launch = launched(
        folder / "launch.log",
        sim="loopback",
        scenario=folder / "scenario.yaml",
        drive="" if plain else drive,
        autostart=not plain,
        headless=True,
        **nav2,
    )
    with Observer(scenario.start) as observer, launch:
        if plain:
            state = drive_plain_goals(observer, scenario, timeout)
        else:
            state = observer.wait_for_end(timeout)
    np.savetxt(folder / "track.csv", observer.track, "%.3f", ",", header="seconds,x,y,stage")
    measures = asdict(measure(observer.track, scenario)) if observer.track else {}
    return {"state": state, **measures, "reasons": observer.reasons}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", type=scenario_path)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--starts", type=int, nargs="+", default=[0], help=with_start.__doc__)
    parser.add_argument("--drive", nargs="+", choices=["step", "smooth", "plain"], default=["step"])
    parser.add_argument("--controller", choices=["pure_pursuit", "keep"], default="pure_pursuit")
    parser.add_argument("--robot", default="stock", help="whose Nav2 parameters to start from")
    parser.add_argument("--timeout", type=float, default=900.0, help="seconds for a run or goal")
    args = parser.parse_args()
    scenario = load_scenario(args.scenario)
    nav2 = {"controller": args.controller, "robot": args.robot}
    for start in args.starts:
        for drive in args.drive:
            folder = args.out / f"{drive}-{args.controller}-{start}"
            result = deliver(with_start(scenario, start), drive, args.timeout, folder, **nav2)
            rounded = json.loads(json.dumps(result), parse_float=lambda text: round(float(text), 2))
            print(json.dumps({"run": folder.name, **rounded}), flush=True)


if __name__ == "__main__":
    main()
