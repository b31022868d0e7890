"""Time the solver against Storm, and measure time and memory as the cells get finer.

    python benchmark/speed.py SCENARIO --scale SCENARIO

Every measurement runs in a fresh process, so that no cache or freed memory helps it.
"""

import argparse
import math
import resource
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from typing import Any

from clmdp_ros.export.drn import reward_names, write_drn
from clmdp_ros.floor.model import build_model
from clmdp_ros.floor.planning import plan
from clmdp_ros.scenario.scenario_file import load_scenario

STATE_COUNTS = (1_000, 10_000, 100_000, 1_000_000)
DETOUR = 0.25


def in_fresh_process(function: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn"), warnings.simplefilter, ("ignore",)) as pool:
        return pool.submit(function, *arguments).result()


def our_seconds(scenario: Path, method: str, detour: float | None = None) -> float:
    return plan(replace(load_scenario(scenario), detour=detour), method).solve_seconds


def storm_seconds(drn: Path, objective: str) -> float:
    """Model checking alone, with Storm's default settings. Reading the file is not counted."""
    import stormpy

    model = stormpy.build_model_from_drn(str(drn))
    formula = stormpy.parse_properties(f'R{{"{objective}"}}min=? [F "goal"]')[0]
    started = time.perf_counter()
    stormpy.model_checking(model, formula)
    return time.perf_counter() - started


def against_storm(scenario: Path, repeats: int) -> None:
    floor = build_model(load_scenario(scenario))
    objective = reward_names(floor.clmdp.objectives)[floor.clmdp.task_objective]
    with tempfile.TemporaryDirectory() as folder:
        drn = Path(folder, "model.drn")
        write_drn(floor.clmdp, floor.start_state, drn)
        rounds = [
            (
                in_fresh_process(storm_seconds, drn, objective),
                in_fresh_process(our_seconds, scenario, "task-only"),
                in_fresh_process(our_seconds, scenario, "guaranteed"),
                in_fresh_process(our_seconds, scenario, "guaranteed", DETOUR),
            )
            for _ in range(repeats)
        ]
    storm, task_only, guaranteed, detour = map(median, zip(*rounds, strict=True))
    print(f"{floor.clmdp.state_count:,} states, median of {repeats}")
    print(f"Storm, {objective} alone: {storm:.3f} s")
    print(f"task-only: {task_only:.4f} s, {storm / task_only:.1f} times as fast as Storm")
    print(f"guaranteed: {guaranteed:.3f} s, {guaranteed / storm:.2f} times Storm's time")
    print(f"with a detour of {DETOUR:.0%}: {detour:.3f} s, {detour / storm:.2f} times Storm's time")


def whole_plan(path: Path, cell_size: float) -> tuple[int, float, float, float]:
    """States, seconds to solve, seconds from the files to the policy, and peak megabytes."""
    started = time.perf_counter()
    result = plan(replace(load_scenario(path), cell_size=cell_size))
    seconds = time.perf_counter() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    return result.model.clmdp.state_count, result.solve_seconds, seconds, peak


def as_cells_get_finer(path: Path, repeats: int) -> None:
    own_size = load_scenario(path).cell_size
    own_states = in_fresh_process(whole_plan, path, own_size)[0]
    print("| cell (m) | states | solve (s) | whole plan (s) | peak memory (MB) |")
    print("|---|---|---|---|---|")
    for wanted in STATE_COUNTS:
        size = math.floor(1000 * own_size * math.sqrt(own_states / wanted)) / 1000
        runs = [in_fresh_process(whole_plan, path, size) for _ in range(repeats)]
        states, solve, whole, peak = map(median, zip(*runs, strict=True))
        print(f"| {size} | {states:,.0f} | {solve:.3f} | {whole:.2f} | {peak:.0f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenario", type=Path, help="the scenario to time against Storm")
    parser.add_argument("--scale", type=Path, help="a large scenario, to cut ever finer")
    parser.add_argument("--repeats", type=int, default=5)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    against_storm(args.scenario, args.repeats)
    if args.scale:
        as_cells_get_finer(args.scale, args.repeats)


if __name__ == "__main__":
    main()
