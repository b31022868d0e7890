"""Measure planned lines against the reference routes: their length, turning and harm.

    python benchmark/routes.py ../shared/routes

The folder holds scenarios and a reference.csv. Lines are sampled every 2 cm against the zones.
"""

import argparse
import csv
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from clmdp_ros import load_scenario, plan
from clmdp_ros.arrays import FloatArray
from clmdp_ros.floor.cutting.free_space import FreeSpace, obstacle_pixels
from clmdp_ros.scenario.scenario import Scenario
from clmdp_ros.scenario.zones import contains

SAMPLING = 0.02


@dataclass(frozen=True)
class Figures:
    metres: float
    wet: float
    corridor: float
    degrees_a_metre: float = 0.0
    fits: bool = True


def measure(scenario: Scenario, lines: Sequence[FloatArray]) -> Figures:
    space = FreeSpace(scenario, obstacle_pixels(scenario))
    metres = wet = corridor = turning = 0.0
    fits = True
    for line, loaded in zip(lines, scenario.carrying, strict=True):
        steps = np.diff(line, axis=0)
        turning += np.abs(np.diff(np.unwrap(np.arctan2(steps[:, 1], steps[:, 0])))).sum()
        fits &= bool((space.spare_along(line[:-1], line[1:]) >= 0).all())
        for start, end in pairwise(line):
            length = float(np.hypot(*(end - start)))
            count = int(length / SAMPLING) + 1
            points = start + ((np.arange(count) + 0.5) / count)[:, None] * (end - start)
            metres += length
            wet += loaded * length * contains(scenario.zones["slippery"], points).mean()
            corridor += length * contains(scenario.zones["corridor"], points).mean()
    return Figures(metres, wet, corridor, np.degrees(turning) / metres, fits)


def meets(ours: Figures, reference: Figures, shortest: float, detour: float) -> bool:
    less_wet = ours.wet <= reference.wet - 0.05
    less_corridor = ours.corridor <= reference.corridor - 0.05
    return (
        ours.fits
        and ours.metres <= shortest * (1 + detour) * 1.04
        and ours.wet <= reference.wet + 0.3
        and (less_wet or ours.corridor <= reference.corridor + 0.4)
        and (less_wet or less_corridor or ours.metres <= 1.08 * reference.metres)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    warnings.simplefilter("ignore")
    with (folder / "reference.csv").open() as file:
        rows = list(csv.DictReader(file))

    quickest, met, turning = {}, 0, 0.0
    print("case detour | metres wet corridor | reference | seconds")
    for row in rows:
        scenario = load_scenario(folder / f"{row['case']}.yaml")
        shortest, detour = float(row["shortest"]), float(row["detour"])
        if row["case"] not in quickest:
            figures = measure(scenario, plan(scenario, "task-only").policy.lines)
            quickest[row["case"]] = figures.metres / shortest, figures.degrees_a_metre
        planned = plan(replace(scenario, detour=detour))
        ours = measure(scenario, planned.policy.lines)
        reference = Figures(*(float(row[key]) for key in ("metres", "wet", "corridor")))
        good = meets(ours, reference, shortest, detour)
        met, turning = met + good, max(turning, ours.degrees_a_metre)
        both = (f"{f.metres:6.2f} {f.wet:5.2f} {f.corridor:5.2f}" for f in (ours, reference))
        verdict = "" if good else "not met"
        print(
            f"{row['case']:9} {detour:4} |",
            " | ".join(both),
            f"| {planned.solve_seconds:.2f}",
            verdict,
        )
    ratios, turns = np.array(list(quickest.values())).T
    print(
        f"task-only: {ratios.min():.3f} to {ratios.max():.3f} times the shortest, "
        f"turning at most {turns.max():.1f} degrees a metre"
    )
    print(f"detour: {met} of {len(rows)} rows met, turning at most {turning:.1f} degrees a metre")


if __name__ == "__main__":
    main()
