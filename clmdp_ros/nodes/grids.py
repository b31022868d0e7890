"""Between occupancy maps and their messages."""

from array import array

from nav_msgs.msg import OccupancyGrid

from clmdp_ros.dispatch.live import checked_mask
from clmdp_ros.nodes.poses import require_map_frame
from clmdp_ros.nodes.topics import MAP_FRAME
from clmdp_ros.scenario.occupancy import OccupancyMap


def grid_message(grid: OccupancyMap, frame: str = MAP_FRAME) -> OccupancyGrid:
    message = OccupancyGrid(data=array("b", grid.values.astype("i1").tobytes()))
    message.header.frame_id = frame
    message.info.height, message.info.width = grid.values.shape
    message.info.resolution = float(grid.resolution)
    message.info.origin.position.x, message.info.origin.position.y = map(float, grid.origin)
    return message


def read_grid(message: OccupancyGrid, frame: str) -> OccupancyMap:
    """A rotation is ignored, as in Nav2."""
    require_map_frame(message.header, frame)
    info, corner = message.info, message.info.origin.position
    shape = (info.height, info.width)
    return checked_mask(message.data, shape, info.resolution, (corner.x, corner.y))
