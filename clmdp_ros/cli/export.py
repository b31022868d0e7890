"""`clmdp export`: the scenario as a Gazebo world, a model for Storm, or a keep-out mask."""

import argparse
import warnings
from pathlib import Path

from clmdp_ros.cli.console import progress, report
from clmdp_ros.cli.options import add_scenario, add_situation, check_outputs, scenario_from
from clmdp_ros.cli.solving import method, solve, warn_of_shortfall
from clmdp_ros.errors import InputError, InputWarning
from clmdp_ros.export.drn import reward_names, write_drn
from clmdp_ros.export.sdf import write_sdf
from clmdp_ros.floor.model import build_model
from clmdp_ros.scenario.keepout import keepout_mask
from clmdp_ros.scenario.map_file import save_mask
from clmdp_ros.scenario.scenario import Scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add_situation(parser)
    parser.add_argument(
        "--format",
        type=str.lower,
        choices=("sdf", "drn", "keepout"),
        required=True,
        help="a Gazebo world, a Storm model, or a Nav2 filter mask of the keep-out zones",
    )
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="the file to write")
    parser.add_argument(
        "--chain",
        type=method,
        nargs="?",
        const="guaranteed",
        metavar="METHOD",
        help="for drn: the Markov chain that the method's policy induces (default: %(const)s)",
    )


def run(args: argparse.Namespace) -> None:
    if args.chain and args.format != "drn":
        raise InputError("--chain: only a Storm model has one. Remove it, or use --format drn")
    scenario = scenario_from(args)
    check_outputs(scenario, args.out)
    result = {"format": args.format, "out": str(args.out)}
    if args.format == "sdf":
        with progress("writing the world"):
            write_sdf(scenario, args.out)
        report(args, result, f"Wrote a Gazebo world to {args.out}")
        return
    if args.format == "keepout":
        image = _write_mask(scenario, args.out)
        report(args, {**result, "image": str(image)}, f"Wrote the mask to {args.out} and {image}")
        return
    states = _write_storm_model(scenario, args.out, args.chain)
    objectives = tuple(objective.name for objective in scenario.objectives)
    rewards = dict(zip(objectives, reward_names(objectives), strict=True))
    report(
        args,
        {**result, "states": states, "reward_models": rewards},
        f"Wrote {states:,} states to {args.out}. Reward models: {', '.join(rewards.values())}",
    )


def _write_mask(scenario: Scenario, path: Path) -> Path:
    """Returns the image's path."""
    if path.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"--out: {path} is to be the mask's YAML file. End its name in .yaml")
    image = path.with_suffix(".pgm")
    check_outputs(scenario, image)
    if not any(zone.keep_out for zone in scenario.zones.values()):
        message = f"{scenario.path}: no zone has keep_out: true, so the mask forbids nothing"
        warnings.warn(message, InputWarning, stacklevel=2)
    save_mask(path, keepout_mask(scenario))
    return image


def _write_storm_model(scenario: Scenario, path: Path, chain_of: str | None) -> int:
    """Returns the number of states."""
    if chain_of:
        plan = solve(scenario, chain_of)
        warn_of_shortfall(plan)
        model, actions = plan.model, plan.solution.actions
    else:
        model, actions = build_model(scenario), None
    with progress("writing the model"):
        write_drn(model.clmdp, model.start_state, path, actions)
    return model.clmdp.state_count
