"""`clmdp plan`: solve a scenario, and write the policy with a picture."""

import argparse
from pathlib import Path

import numpy as np

from clmdp_ros.cli.console import note, progress, report
from clmdp_ros.cli.options import add_scenario, add_situation, check_outputs, scenario_from
from clmdp_ros.cli.solving import (
    add_method,
    costs_text,
    route_text,
    shortfall,
    solve,
    summary,
    warn_of_shortfall,
)
from clmdp_ros.export.pictures import draw_policy
from clmdp_ros.files.output import all_or_nothing
from clmdp_ros.floor.policy_file import save_policy
from clmdp_ros.floor.policy_tables import write_csv, write_route

CONFLICTS_REMAIN = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add_situation(parser)
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="the folder for policy.npz, policy.csv, route.csv and policy.png",
    )
    add_method(parser)


def run(args: argparse.Namespace) -> int:
    scenario = scenario_from(args)
    archive, table, picture = (args.out / f"policy.{kind}" for kind in ("npz", "csv", "png"))
    route = args.out / "route.csv"
    check_outputs(scenario, archive, table, route, picture)
    plan = solve(scenario, args.method)
    with progress("writing the policy"), all_or_nothing():
        save_policy(plan.policy, archive)
        write_csv(plan.policy, table)
        write_route(plan.policy, route)
        draw_policy(scenario, plan.policy, picture)

    result = summary(plan)
    conflicts = (
        f"States in conflict: {result['conflicts_before']:,} before the resolver, "
        f"{result['conflicts_after']:,} after. It changed {result['changed']:,}.\n"
    )
    if plan.bought is not None:
        rules = plan.model.rules
        for index in np.unique(rules.contexts[rules.hurried(plan.model.layout.floor_regions)]):
            name = scenario.contexts[index].name
            note(f"The context {name!r} is in a hurry: where it rules, no detour is taken")
    if scenario.more_rounds:
        note("The route's figures are for the first two rounds of this patrol")
    report(
        args,
        result,
        f"Solved {result['states']:,} states by {args.method} in {plan.solve_seconds:.2f} s.\n"
        f"{conflicts * (plan.bought is None)}{route_text(result)}\n"
        f"Expected cost from the start, move by move: {costs_text(result['expected'])}.\n"
        f"Wrote policy.npz, policy.csv, route.csv and policy.png to {args.out}",
    )
    if result["conflicts_after"]:
        note(f"error: {shortfall(plan)}")
        return CONFLICTS_REMAIN
    warn_of_shortfall(plan)
    return 0
