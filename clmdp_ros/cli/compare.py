"""`clmdp compare`: one scenario by several methods and detours, as tables and pictures."""

import argparse
import math
from pathlib import Path
from typing import Any

from clmdp_ros.cli.console import progress, report, table
from clmdp_ros.cli.options import add_scenario, add_situation, check_outputs, scenario_from
from clmdp_ros.cli.solving import drive_summary, method, solve, summary
from clmdp_ros.export.detour_picture import draw_detours
from clmdp_ros.export.pictures import draw_comparison
from clmdp_ros.files.output import all_or_nothing
from clmdp_ros.floor.detour import Detours
from clmdp_ros.mdp.solver import solve_guaranteed

DEFAULT_METHODS = ("guaranteed", "paper", "task-only", "weighted-sum")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add_situation(parser)
    parser.add_argument(
        "--out",
        type=Path,
        default=Path(),
        metavar="DIR",
        help="the folder for comparison.png and detour.png (default: the current one)",
    )
    parser.add_argument(
        "--methods",
        type=method,
        nargs="+",
        default=DEFAULT_METHODS,
        metavar="METHOD",
        help=f"any that plan takes (default: {' '.join(DEFAULT_METHODS)})",
    )


def run(args: argparse.Namespace) -> None:
    scenario = scenario_from(args)
    picture, steps_picture = args.out / "comparison.png", args.out / "detour.png"
    check_outputs(scenario, picture, steps_picture)
    results, policies = [], []
    for name in dict.fromkeys(args.methods):
        plan = solve(scenario, name)
        results.append(summary(plan))
        policies.append(plan.policy)
    with progress("trying detours"):
        steps = Detours(plan.model, solve_guaranteed(plan.model.clmdp)).steps()
    with progress("drawing"), all_or_nothing():
        draw_comparison(scenario, policies, picture)
        draw_detours(scenario, plan.model.clmdp.task_objective, steps, steps_picture)

    detours = [{"detour": detour, **drive_summary(scenario, drive)} for detour, drive in steps]
    report(
        args,
        {
            "results": results,
            "picture": str(picture),
            "detours": detours,
            "detour_picture": str(steps_picture),
        },
        f"{_methods_text(results)}\n\n{_detours_text(detours)}\n\n"
        f"Drew the methods in {picture}, and the detours in {steps_picture}",
    )


def _methods_text(results: list[dict[str, Any]]) -> str:
    names = results[0]["expected"]
    rows = [("method", "metres", *names, "in conflict", "stuck without slip", "seconds")]
    for result in results:
        route, arrives = result["route"], all(map(math.isfinite, result["expected"].values()))
        along = route["costs"] if arrives else result["expected"]
        costs = [f"{along[name]:.2f} ({result['expected'][name]:.2f})" for name in names]
        counts = (result[key] for key in ("conflicts_after", "stuck_without_slip", "solve_seconds"))
        rows.append((result["method"], route["metres"] if arrives else math.inf, *costs, *counts))
    return (
        f"{table(rows)}\n\nCosts are along the route. In brackets are those expected move by move, "
        f"with slip,\nand inf if the robot may never arrive. Counts are out of "
        f"{results[0]['states']:,} states."
    )


def _detours_text(detours: list[dict[str, Any]]) -> str:
    rows = [(f"{each['detour']:.0%}", each["metres"], *each["costs"].values()) for each in detours]
    ties = "\n\nLess than 5 cm of a zone is a tie, so a cost can rise by that much." * bool(
        rows[1:]
    )
    return table([("detour", "metres", *detours[0]["costs"]), *rows]) + ties
