"""`clmdp init`: a first scenario for a map, and a picture to read coordinates from."""

import argparse
import os
import shlex
from pathlib import Path

from clmdp_ros.cli.console import progress, report
from clmdp_ros.cli.options import number
from clmdp_ros.cli.starter import commented_text, starter_scenario
from clmdp_ros.errors import InputError
from clmdp_ros.export.pictures import draw_map
from clmdp_ros.files.output import all_or_nothing, atomic_write
from clmdp_ros.scenario.scenario_file import DEFAULT_RADIUS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("map", type=Path, metavar="MAP", help="a Nav2 map's YAML file")
    parser.add_argument(
        "--out",
        type=Path,
        default=Path(),
        metavar="PATH",
        help="a folder, or the scenario's own name if it ends in .yaml (default: this folder)",
    )
    parser.add_argument(
        "--radius",
        type=number,
        default=DEFAULT_RADIUS,
        metavar="METRES",
        help="the robot's radius (default: %(default)s)",
    )


def run(args: argparse.Namespace) -> None:
    if not 0 <= args.radius <= 1000:
        raise InputError(f"--radius: {args.radius:g} is out of range. Give metres, such as 0.22")
    named = args.out.suffix.lower() in (".yaml", ".yml")
    path = args.out if named else args.out / f"{args.map.stem}.scenario.yaml"
    picture = path.with_name(f"{args.map.stem}.axes.png")
    if os.path.lexists(path):
        raise InputError(f"{path}: exists, and is left as it is. Move it, or choose another --out")
    with progress("measuring the floor"), all_or_nothing():
        scenario = starter_scenario(args.map, path, args.radius)
        atomic_write(path, commented_text(scenario, picture.name))
        draw_map(scenario, picture)
    report(
        args,
        {"scenario": str(path), "picture": str(picture)},
        f"Wrote {path}, with an example task and two example zones.\n"
        f"Read your own coordinates from {picture}, and put them in. Then:\n"
        f"  clmdp plan {shlex.quote(str(path))} --out out",
    )
