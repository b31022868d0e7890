"""`clmdp explain`: why the policy goes the way it does at a point."""

import argparse
from typing import Any

from clmdp_ros.cli.console import report, table
from clmdp_ros.cli.explain_detour import DetourReasons
from clmdp_ros.cli.options import add_scenario, add_situation, number, scenario_from, whole_number
from clmdp_ros.cli.solving import method, solve, warn_of_shortfall
from clmdp_ros.errors import InputError
from clmdp_ros.floor.cells import NO_CELL
from clmdp_ros.floor.model import NO_STATE, FloorModel
from clmdp_ros.floor.planning import Plan
from clmdp_ros.mdp.ranking import CHOSEN, FORBIDDEN, LOOPS, TIED

_REASONS = {
    TIED: "as good as the chosen move, within each objective's slack",
    LOOPS: "better only for a robot that circles until a lucky slip",
    FORBIDDEN: "not allowed: against a one-way zone, too narrow for the load, or a dead end",
}
_BLOCKED = "blocked: a wall, unknown space or a keep-out zone is in the way"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add_situation(parser)
    parser.add_argument(
        "--at",
        type=number,
        nargs=2,
        required=True,
        metavar=("X", "Y"),
        help="metres in the map frame",
    )
    parser.add_argument(
        "--stage",
        type=whole_number(0, 100_000),
        metavar="N",
        help="the number of stops already done (default: every stage)",
    )
    parser.add_argument(
        "--method",
        type=method,
        choices=("guaranteed", "paper"),
        default="guaranteed",
        help="default: %(default)s",
    )


def run(args: argparse.Namespace) -> None:
    scenario = scenario_from(args)
    if (args.stage or 0) >= len(scenario.task):
        raise InputError(
            f"{scenario.path}: --stage: a stage counts the stops already done. "
            f"Choose from 0 to {len(scenario.task) - 1}"
        )
    plan = solve(scenario, args.method)
    warn_of_shortfall(plan)
    model = plan.model
    cell = model.cells.locate(*args.at)
    wanted = range(len(scenario.task)) if args.stage is None else [args.stage]
    states = [] if cell == NO_CELL else model.state_of[wanted, cell].tolist()
    reasons = DetourReasons(plan) if plan.bought else None
    stages = [_decision(plan, state, reasons) for state in states if state != NO_STATE]
    if not stages:
        raise InputError(f"{scenario.path}: --at: {_why_no_decision(model, wanted[0], *args.at)}")

    point = model.cells.points[cell]
    zones = model.layout.zoning.at(*point)
    heading = f"The cell at {_place(*point)} lies in {', '.join(zones) or 'no zone'}."
    report(
        args,
        {"point": point, "zones": zones, **stages[0], "stages": stages},
        "\n\n".join([heading, *(_text(plan, stage) for stage in stages)]),
    )


def _decision(plan: Plan, state: int, reasons: DetourReasons | None) -> dict[str, Any]:
    model, solution = plan.model, plan.solution
    stage, cell = int(model.stage_of[state]), model.cell_of[state]
    context = model.scenario.contexts[model.clmdp.context_of[state]]
    others = [] if cell == model.stop_cells[stage] else range(model.clmdp.action_count)
    replaced = solution.merged[state] if solution.changed[state] else None
    return {
        "stage": stage,
        "carrying": model.scenario.carrying[stage],
        "context": context.name,
        "order": context.order,
        "detour_order": reasons and reasons.order(state),
        "action": model.action_name(state, solution.actions[state]),
        "next": model.cells.points[plan.policy.next_cell[stage, cell]],
        "replaced": None if replaced is None else model.action_name(state, replaced),
        "stuck_without_slip": solution.stuck_without_slip[state],
        "ruled_out": [
            _rejection(plan, state, action, reasons)
            for action in others
            if solution.ruled_out_by[state, action] != CHOSEN
        ],
    }


def _rejection(
    plan: Plan, state: int, action: int, reasons: DetourReasons | None
) -> dict[str, Any]:
    model, verdict = plan.model, int(plan.solution.ruled_out_by[state, action])
    objective = regret = None
    if model.cells.neighbours[model.cell_of[state], action] == NO_CELL:
        reason = _BLOCKED
    elif reasons and model.clmdp.allowed[state, action]:
        objective, regret, reason = reasons.verdict(state, action)
    elif verdict in _REASONS:
        reason = _REASONS[verdict]
    else:
        objective, regret = model.clmdp.objectives[verdict], plan.solution.regret[state, action]
        reason = f"ruled out by {objective}: {regret:.3g} more on the way to the goal"
    name = model.action_name(state, action)
    return {"action": name, "objective": objective, "regret": regret, "reason": reason}


def _text(plan: Plan, decision: dict[str, Any]) -> str:
    stop = plan.policy.stops[decision["stage"]]
    load = "with" if decision["carrying"] else "without"
    chosen = (
        f"chosen, to {_place(*decision['next'])}" if decision["ruled_out"] else "the stop is here"
    )
    moves = [(decision["action"], chosen)]
    moves += [(other["action"], other["reason"]) for other in decision["ruled_out"]]
    lines = [
        f"Stage {decision['stage']}: {load} a load, going to {stop.action} at {_place(*stop.at)}",
        f"Context {decision['context']}: {', then '.join(decision['order'])}",
        table([(f"  {action}", reason) for action, reason in moves]),
    ]
    if decision["detour_order"]:
        lines.insert(2, _detour_text(plan, decision["detour_order"]))
    if decision["replaced"]:
        lines.append(
            f"On its own this context would go {decision['replaced']}. The resolver planned it "
            "again round the moves of higher-ranked contexts, to mend a conflict."
        )
    if decision["stuck_without_slip"]:
        lines.append("From here a robot that does not slip never finishes the task.")
    return "\n".join(lines)


def _detour_text(plan: Plan, order: list[str]) -> str:
    if len(order) == 1:
        return f"No detour is taken here: only {order[0]} counts"
    return (
        f"Within a detour of {100 * (plan.model.scenario.detour or 0):g}%: {', then '.join(order)}"
    )


def _why_no_decision(model: FloorModel, stage: int, x: float, y: float) -> str:
    cells = model.cells
    if not cells.on_map(x, y):
        fault = "is off the map"
    elif cells.locate(x, y) == NO_CELL:
        fault = "is in a wall, in unknown space or in a keep-out zone"
    else:
        fault = "is cut off from the task"
    usable = cells.points[model.state_of[stage] != NO_STATE]
    nearest = usable[((usable - (x, y)) ** 2).sum(axis=1).argmin()]
    return f"{_place(x, y)} {fault}. Choose a point on open floor, such as {_place(*nearest)}"


def _place(x: float, y: float) -> str:
    return f"[{x:.2f}, {y:.2f}]"
