"""Arguments that several commands share."""

import argparse
from collections.abc import Callable

from clmdp_ros.floor.bundled import scenario_path


def add_scenario(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario",
        type=scenario_path,
        metavar="SCENARIO",
        help="a scenario file, or 'warehouse' for the bundled one",
    )


def whole_number(least: int, most: int) -> Callable[[str], int]:
    """An argument type."""

    def parse(text: str) -> int:
        if not text.isdecimal() or not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"needs a whole number from {least} to {most:,}")
        return int(text)

    return parse
