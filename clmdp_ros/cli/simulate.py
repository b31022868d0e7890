"""`clmdp simulate`: follow the policy many times in the model, under slip."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from clmdp_ros.cli.console import note, progress, report, table
from clmdp_ros.cli.options import (
    add_scenario,
    add_situation,
    check_outputs,
    scenario_from,
    whole_number,
)
from clmdp_ros.cli.solving import add_method, solve, summary, warn_of_shortfall
from clmdp_ros.floor.planning import Plan
from clmdp_ros.learning.demonstrations import write_demonstrations
from clmdp_ros.mdp.arriving import best_arriving
from clmdp_ros.mdp.evaluation import Run, sample_runs
from clmdp_ros.mdp.model import CLMDP, NO_ACTION

MAX_TRIALS = 1_000_000
PATIENCE = 50  # How many times the quickest policy's longest trip a trial may take.
_STEPS_IN_MEMORY = 20_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add_situation(parser)
    parser.add_argument(
        "--trials", type=whole_number(1, MAX_TRIALS), default=100, metavar="N", help="default: 100"
    )
    parser.add_argument(
        "--seed", type=whole_number(0, 2**64), default=0, metavar="N", help="default: 0"
    )
    parser.add_argument(
        "--random-starts", action="store_true", help="begin each trial in a random cell"
    )
    parser.add_argument(
        "--record", type=Path, metavar="FILE", help="write the trials as demonstrations, in CSV"
    )
    add_method(parser)


def run(args: argparse.Namespace) -> None:
    scenario = scenario_from(args)
    if scenario.more_rounds:
        note("A trial drives the first two rounds of this patrol")
        scenario = replace(scenario, more_rounds=0)
    if args.record:
        check_outputs(scenario, args.record)
    plan = solve(scenario, args.method)
    warn_of_shortfall(plan)
    max_steps = _step_limit(plan.model.clmdp)
    trials = _trials(plan, args, max_steps)
    recorded, totals = [], []
    with progress(f"running {args.trials:,} trials"):
        for trial in trials:
            if args.record:
                recorded.append(trial)
            if trial.arrived:
                totals.append(trial.costs.sum(axis=0))
    if args.record:
        write_demonstrations(args.record, plan.model, recorded)
        note(f"Wrote the trials to {args.record}")

    objectives = plan.policy.objectives
    means = np.mean(totals, axis=0) if totals else np.full(len(objectives), np.inf)
    costs = dict(zip(objectives, means, strict=True))
    expected = summary(plan)["expected"]
    result = {
        "method": args.method,
        "trials": args.trials,
        "max_steps": max_steps,
        "goal_rate": len(totals) / args.trials,
        "costs": costs,
        "expected": expected,
    }
    header = ("objective", "mean cost", "expected from the start")
    report(
        args,
        result,
        f"Reached the goal in {len(totals):,} of {args.trials:,} trials, "
        f"each allowed {max_steps:,} steps.\n"
        + table([header, *((name, costs[name], expected[name]) for name in objectives)]),
    )


def _step_limit(model: CLMDP) -> int:
    """The same for every method, and in step with the map's size, the task and the slip."""
    steps = best_arriving(model, np.ones(model.allowed.shape), model.allowed).values
    return 1000 + PATIENCE * round(steps.max())


def _trials(plan: Plan, args: argparse.Namespace, max_steps: int) -> Iterator[Run]:
    model, rng = plan.model, np.random.default_rng(args.seed)
    places = np.flatnonzero(model.stage_of == 0) if args.random_starts else [model.start_state]
    starts = rng.choice(places, args.trials)
    # A trial ends as soon as the goal is out of the policy's reach.
    actions = np.where(plan.solution.conflicts_after, NO_ACTION, plan.solution.actions)
    batch = max(1, _STEPS_IN_MEMORY // max_steps)
    for first in range(0, args.trials, batch):
        yield from sample_runs(model.clmdp, actions, starts[first : first + batch], rng, max_steps)
