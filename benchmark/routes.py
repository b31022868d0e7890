"""Measure planned lines against reference routes: their length, turning and harm.

    python benchmark/routes.py FOLDER
    python benchmark/routes.py --random CASES SCENARIO...

The folder holds scenarios and a reference.csv. With --random, each scenario gives only its map,
robot and cell size, and the reference is computed here. Lines are sampled every 2 cm.
"""

import argparse
import csv
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from costmap_rival import Lattice

from clmdp_ros import load_scenario, plan
from clmdp_ros.arrays import FloatArray
from clmdp_ros.floor.cutting.free_space import FreeSpace, obstacle_pixels
from clmdp_ros.floor.geometry.polylines import sampled
from clmdp_ros.scenario.scenario import Scenario
from clmdp_ros.scenario.zones import contains

SAMPLING = 0.02


@dataclass(frozen=True)
class Figures:
    metres: float
    wet: float
    corridor: float
    degrees_a_metre: float = 0.0


@dataclass(frozen=True)
class Row:
    name: str
    scenario: Scenario
    detour: float
    shortest: float
    reference: Figures


def measure(scenario: Scenario, lines: Sequence[FloatArray]) -> Figures:
    metres = wet = corridor = turning = 0.0
    for line, loaded in zip(lines, scenario.carrying, strict=True):
        steps = np.diff(line, axis=0)
        turning += np.abs(np.diff(np.unwrap(np.arctan2(steps[:, 1], steps[:, 0])))).sum()
        points = sampled(line, SAMPLING)
        middles, lengths = (points[1:] + points[:-1]) / 2, np.hypot(*np.diff(points, axis=0).T)
        metres += lengths.sum()
        wet += loaded * lengths @ contains(scenario.zones["slippery"], middles)
        corridor += lengths @ contains(scenario.zones["corridor"], middles)
    return Figures(metres, wet, corridor, np.degrees(turning) / metres)


def fits(scenario: Scenario, lines: Sequence[FloatArray]) -> bool:
    space = FreeSpace(scenario, obstacle_pixels(scenario))
    return all((space.spare_along(line[:-1], line[1:]) >= 0).all() for line in lines)


def meets(ours: Figures, reference: Figures, shortest: float, detour: float) -> bool:
    less_wet = ours.wet <= reference.wet - 0.05
    less_corridor = ours.corridor <= reference.corridor - 0.05
    return (
        ours.metres <= shortest * (1 + detour) * 1.04
        and ours.wet <= reference.wet + 0.3
        and (less_wet or ours.corridor <= reference.corridor + 0.4)
        and (less_wet or less_corridor or ours.metres <= 1.08 * reference.metres)
    )


def stored_rows(folder: Path) -> Iterator[Row]:
    with (folder / "reference.csv").open() as file:
        for row in csv.DictReader(file):
            reference = Figures(*(float(row[key]) for key in ("metres", "wet", "corridor")))
            scenario = load_scenario(folder / f"{row['case']}.yaml")
            yield Row(
                row["case"], scenario, float(row["detour"]), float(row["shortest"]), reference
            )


def random_rows(path: Path, cases: int) -> Iterator[Row]:
    """The reference is the best weighting that fits the budget with 5% to spare."""
    base = load_scenario(path)
    lattice = Lattice(base)
    for seed in range(cases):
        scenario = lattice.random_case(base, np.random.default_rng(seed))
        shortest, *others = (measure(scenario, lines) for lines in lattice.routes(scenario))
        for detour in (0.1, 0.25):
            fitting = [f for f in others if 1.05 * f.metres <= (1 + detour) * shortest.metres]
            best = min(
                [shortest, *fitting], key=lambda f: (f.wet // 0.1, f.corridor // 0.1, f.metres)
            )
            yield Row(f"{base.map_path.stem}{seed}", scenario, detour, shortest.metres, best)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("paths", type=Path, nargs="+")
    parser.add_argument("--random", type=int, metavar="CASES", help="so many on each map")
    args = parser.parse_args()
    warnings.simplefilter("ignore")

    quickest, verdicts = {}, []
    print("case, detour | our metres, wet and corridor | the reference's")
    for path in args.paths:
        for row in random_rows(path, args.random) if args.random else stored_rows(path):
            scenario = row.scenario
            if (path, row.name) not in quickest:
                figures = measure(scenario, plan(scenario, "task-only").policy.lines)
                quickest[path, row.name] = figures.metres / row.shortest, figures.degrees_a_metre
            lines = plan(replace(scenario, detour=row.detour)).policy.lines
            ours = measure(scenario, lines)
            verdicts.append(
                fits(scenario, lines) and meets(ours, row.reference, row.shortest, row.detour)
            )
            both = (
                f"{f.metres:6.2f} {f.wet:5.2f} {f.corridor:5.2f}" for f in (ours, row.reference)
            )
            print(
                f"{row.name:16} {row.detour:4} |",
                " | ".join(both),
                "not met" * (not verdicts[-1]),
                flush=True,
            )
    ratios, turns = np.array(list(quickest.values())).T
    print(f"task-only: {ratios.min():.3f} to {ratios.max():.3f} times the shortest")
    print(f"task-only: at most {turns.max():.1f} degrees a metre")
    print(f"detour: {sum(verdicts)} of {len(verdicts)} rows met")


if __name__ == "__main__":
    main()
