"""Arguments that several commands share."""

import argparse
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from clmdp_ros.cli.console import progress
from clmdp_ros.errors import InputError
from clmdp_ros.files.output import require_writable
from clmdp_ros.files.text import closest, folded, parse_number, parse_share, quoted
from clmdp_ros.scenario.bundled import scenario_path
from clmdp_ros.scenario.scenario import Scenario, Situation
from clmdp_ros.scenario.scenario_file import load_scenario


def add_scenario(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario",
        type=scenario_path,
        metavar="SCENARIO",
        help="a scenario file, or 'warehouse' for the bundled one",
    )


def add_situation(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--flag",
        action="append",
        default=[],
        metavar="NAME",
        help="set one of the scenario's flags; may be given several times",
    )
    parser.add_argument(
        "--battery",
        type=_charge,
        default=1.0,
        metavar="SHARE",
        help="the charge that is left, as 15%% or 0.15 (default: full)",
    )


def scenario_from(args: argparse.Namespace, require_rules: bool = True) -> Scenario:
    """The scenario of `add_scenario`, in the situation of `add_situation`."""
    with progress("reading the scenario"):
        scenario = load_scenario(args.scenario, require_rules)
    flags = {_flag(name, scenario) for given in args.flag for name in given.split(",")}
    return replace(scenario, situation=Situation(tuple(sorted(flags)), args.battery))


def _flag(name: str, scenario: Scenario) -> str:
    for flag in scenario.flags:
        if folded(flag) == folded(name):
            return flag
    meant = closest(name, scenario.flags)
    cure = f"Choose from {', '.join(scenario.flags)}" if scenario.flags else "Add it under flags"
    raise InputError(
        f"--flag: {scenario.path} has no flag {quoted(name)}. "
        + (f"Did you mean {meant!r}?" if meant else cure)
    )


def _charge(text: str) -> float:
    try:
        return parse_share(text, most=1)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def check_outputs(scenario: Scenario, *outputs: Path) -> None:
    """Refuse, before any work is done, the output files that may not or cannot be written."""
    for output in outputs:
        spare_inputs(scenario, output)
        require_writable(output)


def spare_inputs(scenario: Scenario, output: Path) -> None:
    """Refuse an output file that the scenario was read from."""
    if os.path.realpath(output) in map(os.path.realpath, scenario.sources):
        raise InputError(
            f"{output}: is an input of this command. Choose another name for the output"
        )


def whole_number(least: int, most: int) -> Callable[[str], int]:
    """An argument type."""

    def parse(text: str) -> int:
        if not text.isdecimal() or not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"needs a whole number from {least} to {most:,}")
        return int(text)

    return parse


def number(text: str) -> float:
    """An argument type. It takes a coordinate pasted from a scenario, with its brackets."""
    try:
        return parse_number(text.strip("[](),"))
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
