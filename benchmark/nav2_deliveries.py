"""Deliveries on real Nav2 and AMCL, measured from the simulator's true pose.

Run it in a shell where Nav2 and this package are sourced, with a ROS_DOMAIN_ID of its own.
`plain` is one goal for each stop, and `mask` the same with a graded cost mask over the zones.
Each run leaves its scenario, log and track in --out, and prints a line of JSON.
"""

from __future__ import annotations

import argparse
import json
import math
import time
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import nav2_rival
import numpy as np
from gazebo_rig import WAFFLE, GazeboObserver
from nav2_measures import body_clearance, localisation_errors, measure
from nav2_rig import Observer, aborted_paths, launched, processes

from clmdp_ros.control.pose import Pose
from clmdp_ros.control.settings import Settings
from clmdp_ros.floor.planning import plan
from clmdp_ros.floor.policy import NO_MOVE
from clmdp_ros.scenario.bundled import scenario_path
from clmdp_ros.scenario.scenario import Scenario
from clmdp_ros.scenario.scenario_file import load_scenario, save_scenario

DRIVES = ("step", "smooth", "plain", "mask")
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
    scenario: Scenario, drive: str, timeout: float, folder: Path, **arguments: object
) -> dict[str, Any]:
    save_scenario(scenario, folder / "scenario.yaml")
    ours, in_gazebo = drive in ("step", "smooth"), arguments["sim"] == "gazebo"
    if drive == "mask":
        arguments["nav2_params"] = nav2_rival.write_parameters(folder / "nav2_params.yaml")
    launching = launched(
        folder / "launch.log",
        scenario=folder / "scenario.yaml",
        drive=drive if ours else "",
        autostart=ours,
        headless=True,
        **arguments,
    )
    watching = (GazeboObserver if in_gazebo else Observer)(scenario.start)
    result: dict[str, Any] = {}
    with watching as observer, launching as launch:
        if drive == "mask":
            nav2_rival.publish_mask(observer.node, scenario)
        if not ours:
            result["state"] = drive_plain_goals(observer, scenario, timeout)
        elif observer.wait_until(lambda: observer.track, timeout):
            began, before = time.monotonic(), processes(launch)
            result["state"] = observer.wait_for_end(timeout)
            result["wall_seconds"] = seconds = time.monotonic() - began
            result["cores"] = {
                name: (used - before.get(name, 0)) / seconds
                for name, used in processes(launch).items()
            }
        result["aborted_paths"] = aborted_paths(folder / "launch.log")
    if not observer.track:
        return {"state": "never moved", "reasons": [observer.status["reason"]]}
    np.savetxt(folder / "track.csv", observer.track, "%.3f", ",", header="seconds,x,y,yaw,stage")
    measures = measure(observer.track, scenario)
    result |= asdict(measures) | {"seconds_a_metre": measures.seconds / measures.metres}
    errors = localisation_errors(observer.track, observer.estimates)
    result |= {"amcl_bias": errors.mean(axis=0).tolist(), "amcl_worst": np.hypot(*errors.T).max()}
    if in_gazebo:
        result["body_clearance"] = body_clearance(observer.track, WAFFLE, scenario.map)
    return {**result, "reasons": observer.reasons}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", type=scenario_path)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--starts", type=int, nargs="+", default=[0], help=with_start.__doc__)
    parser.add_argument("--drive", nargs="+", choices=DRIVES, default=["step"])
    parser.add_argument("--sim", choices=["loopback", "gazebo"], default="loopback")
    parser.add_argument("--cell-size", type=float, help="in place of the scenario's")
    parser.add_argument("--detour", type=float, help="a share, in place of the scenario's")
    parser.add_argument("--controller", choices=["pure_pursuit", "keep"], default="pure_pursuit")
    parser.add_argument("--robot", default="stock", help="whose Nav2 parameters to start from")
    parser.add_argument("--timeout", type=float, default=900.0, help="seconds for a run or goal")
    args = parser.parse_args()
    scenario = load_scenario(args.scenario)
    scenario = replace(scenario, cell_size=args.cell_size or scenario.cell_size)
    scenario = scenario if args.detour is None else replace(scenario, detour=args.detour)
    nav2 = {"sim": args.sim, "controller": args.controller, "robot": args.robot}
    for start in args.starts:
        for drive in args.drive:
            folder = args.out / f"{drive}-{args.controller}-{start}"
            result = deliver(with_start(scenario, start), drive, args.timeout, folder, **nav2)
            rounded = json.loads(json.dumps(result), parse_float=lambda text: round(float(text), 3))
            print(json.dumps({"run": folder.name, **rounded}), flush=True)


if __name__ == "__main__":
    main()
