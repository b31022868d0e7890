"""`clmdp compare`: one scenario solved by several methods, as a table and a picture."""

import argparse
from pathlib import Path

from clmdp_ros.cli.console import progress, report, table
from clmdp_ros.cli.options import add_scenario, check_outputs
from clmdp_ros.cli.solving import method, solve, summary
from clmdp_ros.export.pictures import draw_comparison
from clmdp_ros.scenario.scenario_file import load_scenario

DEFAULT_METHODS = ("guaranteed", "paper", "task-only", "weighted-sum")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    parser.add_argument(
        "--out",
        type=Path,
        default=Path(),
        metavar="DIR",
        help="the folder for comparison.png (default: the current one)",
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
    scenario = load_scenario(args.scenario)
    picture = args.out / "comparison.png"
    check_outputs(scenario, picture)
    results, policies = [], []
    for name in dict.fromkeys(args.methods):
        plan = solve(scenario, name)
        results.append(summary(plan))
        policies.append(plan.policy)
    with progress("drawing"):
        draw_comparison(scenario, policies, picture)

    header = ("method", *policies[0].objectives, "in conflict", "stuck without slip", "seconds")
    counts = ("conflicts_after", "stuck_without_slip", "solve_seconds")
    rows = [(row["method"], *row["expected"].values(), *map(row.get, counts)) for row in results]
    report(
        args,
        {"results": results, "picture": str(picture)},
        f"{table([header, *rows])}\n\n"
        "Costs are expected from the start, and inf if the robot may never arrive. "
        f"Counts are out of {results[0]['states']:,} states.\nDrew the routes in {picture}",
    )
