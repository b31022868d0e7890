"""What a Nav2 user would do without us: a graded cost mask over the zones, in a keep-out filter."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import yaml
from ament_index_python.packages import get_package_share_directory
from nav2_msgs.msg import CostmapFilterInfo
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from clmdp_ros.bringup.parameter_tree import own, read
from clmdp_ros.nodes import topics
from clmdp_ros.nodes.grids import grid_message
from clmdp_ros.scenario.occupancy import UNKNOWN, OccupancyMap
from clmdp_ros.scenario.scenario import Scenario
from clmdp_ros.scenario.zones import overlapped_pixels

_DEAREST = 99  # The most that is not a wall. NavFn pays five times as much a metre there.


def graded_mask(scenario: Scenario) -> OccupancyMap:
    """Each zone in proportion to its objective's cost. A mask knows nothing of the load."""
    costs = np.zeros(scenario.map.values.shape)
    for objective in scenario.objectives:
        if isinstance(objective.where.zone, str):
            inside = overlapped_pixels(scenario.zones[objective.where.zone], scenario.map)
            costs[inside] = np.maximum(costs[inside], objective.cost)
    grades = np.where(costs > 0, np.rint(costs / costs.max() * _DEAREST), UNKNOWN)
    return OccupancyMap(grades.astype(np.int8), scenario.map.resolution, scenario.map.origin)


def publish_mask(node: Node, scenario: Scenario) -> None:
    mask = grid_message(graded_mask(scenario))
    node.create_publisher(OccupancyGrid, "/graded_mask", topics.LATCHED).publish(mask)
    info = CostmapFilterInfo(filter_mask_topic="/graded_mask", multiplier=1.0)
    node.create_publisher(CostmapFilterInfo, "/graded_info", topics.LATCHED).publish(info)


def write_parameters(file: Path) -> Path:
    """Nav2's stock parameters, with the filter in the global costmap."""
    tree = read(Path(get_package_share_directory("nav2_bringup"), "params/nav2_params.yaml"))
    graded = {"plugin": "nav2_costmap_2d::KeepoutFilter", "filter_info_topic": "/graded_info"}
    own(tree, "global_costmap").update(filters=["graded"], graded=graded)
    file.write_text(yaml.safe_dump(tree))
    return file
