"""config/clmdp.rviz, looking at the scenario's own floor."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import yaml

from clmdp_ros.bringup.options import Options
from clmdp_ros.scenario.bundled import bundled_file
from clmdp_ros.scenario.occupancy import UNKNOWN

_VIEW_PIXELS = np.array([850, 680])  # What the panels leave of the window, less a margin.


def write_rviz_view(options: Options, file: Path) -> None:
    floor = options.scenario.map
    known = np.argwhere(floor.values != UNKNOWN)[:, ::-1]
    if not len(known):
        known = np.array([[0, 0], floor.values.shape[::-1]])
    low, high = known.min(axis=0) * floor.resolution, (known.max(axis=0) + 1) * floor.resolution
    x, y = (floor.origin + (low + high) / 2).tolist()
    config = yaml.safe_load(bundled_file("config/clmdp.rviz").read_text())
    manager = config["Visualization Manager"]
    manager["Views"]["Current"].update(X=x, Y=y, Scale=float(min(_VIEW_PIXELS / (high - low))))
    manager["Global Options"]["Fixed Frame"] = options.map_frame
    if options.serves_paths and not options.scenario.task:
        for tool in manager["Tools"]:
            if tool["Class"].endswith("SetGoal"):
                tool["Topic"]["Value"] = "goal_pose"
    file.write_text(yaml.safe_dump(config))
