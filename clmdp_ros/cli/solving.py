"""Solving a scenario for a command, and telling the user where the policy falls short."""

import argparse
import warnings
from collections.abc import Mapping
from typing import Any

from clmdp_ros.cli.console import progress
from clmdp_ros.errors import InputError, InputWarning
from clmdp_ros.floor.detour import Drive
from clmdp_ros.floor.planning import Plan
from clmdp_ros.methods import METHOD_NAMES, method_name, plan_with
from clmdp_ros.scenario.doubt import doubtful_metres
from clmdp_ros.scenario.scenario import Scenario

CURE = "Use --method guaranteed, which always arrives"


def add_method(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--method",
        type=method,
        default="guaranteed",
        help=f"one of {', '.join(METHOD_NAMES)} (default: %(default)s)",
    )


def method(text: str) -> str:
    """An argument type."""
    try:
        return method_name(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def solve(scenario: Scenario, method: str) -> Plan:
    with progress(f"planning by {method}"):
        return plan_with(scenario, method)


def summary(plan: Plan) -> dict[str, Any]:
    """The figures that `plan` and `compare` report. The counts are of states."""
    solution, scenario = plan.solution, plan.model.scenario
    return {
        "method": plan.policy.method,
        "states": plan.model.clmdp.state_count,
        "solve_seconds": plan.solve_seconds,
        "conflicts_before": int(solution.conflicts_before.sum()),
        "conflicts_after": int(solution.conflicts_after.sum()),
        "changed": int(solution.changed.sum()),
        "stuck_without_slip": int(solution.stuck_without_slip.sum()),
        "expected": dict(zip(plan.policy.objectives, plan.policy.expected, strict=True)),
        "route": drive_summary(scenario, Drive(plan.policy.lines, plan.policy.route_costs())),
        "detour": plan.bought and scenario.detour,
        "quickest": plan.bought and drive_summary(scenario, plan.bought.quickest),
        "unavoidable": plan.bought and [plan.policy.objectives[i] for i in plan.bought.unavoidable],
        "doubtful_metres": doubtful_metres(scenario.map, plan.policy.lines),
    }


def drive_summary(scenario: Scenario, drive: Drive) -> dict[str, Any]:
    names = [objective.name for objective in scenario.objectives]
    return {"metres": drive.metres, "costs": dict(zip(names, drive.costs.tolist(), strict=True))}


def route_text(result: Mapping[str, Any]) -> str:
    """From a `summary`: what the route costs and, with a detour, what that bought."""
    route, quickest = result["route"], result["quickest"]
    if quickest is None:
        return f"The route is {route['metres']:.1f} m long: {costs_text(route['costs'])}."
    added = route["metres"] - quickest["metres"]
    changes = (
        f"{n} {cost:.2f} -> {route['costs'][n]:.2f}" for n, cost in quickest["costs"].items()
    )
    return (
        f"The detour of up to {100 * result['detour']:g}% adds {max(added, 0):.1f} m to the "
        f"quickest route's {quickest['metres']:.1f} m: {', '.join(changes)}."
    ) + "".join(
        f"\nNo larger detour would lessen {name}: a robot of this size has no way round."
        for name in result["unavoidable"]
    )


def shortfall(plan: Plan) -> str | None:
    """From how many states the policy does not arrive, with the cure. None if it always does."""
    if plan.solution.conflicts_after.any():
        failing, outcome = plan.solution.conflicts_after, "the robot never reaches the goal"
    else:
        failing = plan.solution.stuck_without_slip
        outcome = "a robot that does not slip is stuck for ever"
    if not failing.any():
        return None
    start = ", the start among them," if failing[plan.model.start_state] else ""
    return (
        f"{plan.model.scenario.path}: --method {plan.policy.method} leaves {failing.sum():,} of "
        f"{len(failing):,} states{start} from which {outcome}. {CURE}"
    )


def warn_of_shortfall(plan: Plan) -> None:
    if message := shortfall(plan):
        warnings.warn(message, InputWarning, stacklevel=2)


def costs_text(costs: Mapping[str, float]) -> str:
    return ", ".join(f"{name} {cost:.2f}" for name, cost in costs.items())
