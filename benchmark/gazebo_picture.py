"""Draw the track.csv of a run of nav2_deliveries.py in Gazebo, with the Waffle's body along it."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
from gazebo_rig import WAFFLE
from nav2_measures import placed

from clmdp_ros import load_scenario
from clmdp_ros.export.canvas import ROUTES, Canvas
from clmdp_ros.export.colours import stage_colour

_BODY_SECONDS = 2.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="the run's folder")
    parser.add_argument("--out", type=Path, required=True)
    args = parser.parse_args()
    scenario = load_scenario(args.run / "scenario.yaml")
    track = np.loadtxt(args.run / "track.csv", delimiter=",")
    canvas = Canvas(
        scenario, [f"The true track in Gazebo, with the robot every {_BODY_SECONDS:g} s"]
    )
    (panel,) = canvas.panels
    for stage, carrying in enumerate(scenario.carrying):
        rows, colour = track[track[:, 4] == stage], stage_colour(stage)
        canvas.draw_route(panel, rows[:, 1:3], colour, "loaded" if carrying else "empty")
        _, shown = np.unique(rows[:, 0] // _BODY_SECONDS, return_index=True)
        for body in placed(WAFFLE, rows[shown, 1:4]):
            panel.fill(*body.T, color=colour, alpha=0.35, zorder=ROUTES - 0.5)
    canvas.draw_places(panel)
    canvas.save(args.out)


if __name__ == "__main__":
    main()
