"""Arguments that several commands share."""

import argparse
import os
from collections.abc import Callable
from pathlib import Path

from clmdp_ros.errors import InputError
from clmdp_ros.files.output import require_writable
from clmdp_ros.files.text import parse_number
from clmdp_ros.scenario.bundled import scenario_path
from clmdp_ros.scenario.scenario import Scenario


def add_scenario(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario",
        type=scenario_path,
        metavar="SCENARIO",
        help="a scenario file, or 'warehouse' for the bundled one",
    )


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
