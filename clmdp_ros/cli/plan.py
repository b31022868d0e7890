"""`clmdp plan`: solve a scenario, and write the policy with a picture."""

import argparse
from pathlib import Path

from clmdp_ros.cli.console import note, progress, report
from clmdp_ros.cli.options import add_scenario, check_outputs
from clmdp_ros.cli.solving import (
    add_method,
    costs_text,
    shortfall,
    solve,
    summary,
    warn_of_shortfall,
)
from clmdp_ros.export.pictures import draw_policy
from clmdp_ros.files.output import all_or_nothing
from clmdp_ros.floor.policy_file import save_policy, write_csv
from clmdp_ros.scenario.scenario_file import load_scenario

CONFLICTS_REMAIN = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="the folder for policy.npz, policy.csv and policy.png",
    )
    add_method(parser)


def run(args: argparse.Namespace) -> int:
    scenario = load_scenario(args.scenario)
    archive, table, picture = (args.out / f"policy.{kind}" for kind in ("npz", "csv", "png"))
    check_outputs(scenario, archive, table, picture)
    plan = solve(scenario, args.method)
    with progress("writing the policy"), all_or_nothing():
        save_policy(plan.policy, archive)
        write_csv(plan.policy, table)
        draw_policy(scenario, plan.policy, picture)

    result = summary(plan)
    report(
        args,
        result,
        f"Solved {result['states']:,} states by {args.method} in {plan.solve_seconds:.2f} s.\n"
        f"States in conflict: {result['conflicts_before']:,} before the resolver, "
        f"{result['conflicts_after']:,} after. It changed {result['changed']:,}.\n"
        f"Expected cost from the start: {costs_text(result['expected'])}.\n"
        f"Wrote policy.npz, policy.csv and policy.png to {args.out}",
    )
    if result["conflicts_after"]:
        note(f"error: {shortfall(plan)}")
        return CONFLICTS_REMAIN
    warn_of_shortfall(plan)
    return 0
