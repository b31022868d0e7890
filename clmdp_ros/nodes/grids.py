"""Occupancy maps as ROS messages."""

from array import array

from nav_msgs.msg import OccupancyGrid

from clmdp_ros.nodes.topics import MAP_FRAME
from clmdp_ros.scenario.occupancy import OccupancyMap


def grid_message(grid: OccupancyMap) -> OccupancyGrid:
    message = OccupancyGrid(data=array("b", grid.values.astype("i1").tobytes()))
    message.header.frame_id = MAP_FRAME
    message.info.height, message.info.width = grid.values.shape
    message.info.resolution = float(grid.resolution)
    message.info.origin.position.x, message.info.origin.position.y = map(float, grid.origin)
    return message
