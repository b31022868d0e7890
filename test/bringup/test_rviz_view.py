from dataclasses import replace

import numpy as np
import yaml

from clmdp_ros.bringup.options import read_options
from clmdp_ros.bringup.rviz_view import write_rviz_view
from clmdp_ros.scenario.occupancy import FREE, UNKNOWN, OccupancyMap


def test_the_view_shows_the_explored_floor_in_the_maps_frame(tmp_path):
    pixels = np.full((100, 100), UNKNOWN, np.int8)
    pixels[10:20, 40:90] = FREE
    options = read_options({"map_frame": "floor2"}, {})
    scenario = replace(options.scenario, map=OccupancyMap(pixels, 1.0, (-100.0, 0.0)))
    write_rviz_view(replace(options, scenario=scenario), tmp_path / "view.rviz")
    manager = yaml.safe_load((tmp_path / "view.rviz").read_text())["Visualization Manager"]
    view = manager["Views"]["Current"]
    assert (view["X"], view["Y"]) == (-35, 15)
    assert 600 < view["Scale"] * 50 < 1000
    assert manager["Global Options"]["Fixed Frame"] == "floor2"
