"""The planner's two links to Nav2's costmaps: the global one in, and the keep-out masks out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import numpy as np
from nav2_msgs.msg import CostmapFilterInfo
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from rclpy.qos import QoSProfile

from clmdp_ros.errors import InputError
from clmdp_ros.nodes import topics
from clmdp_ros.nodes.grids import grid_message, read_grid
from clmdp_ros.nodes.poses import map_frame
from clmdp_ros.scenario.occupancy import OCCUPIED, UNKNOWN, OccupancyMap

# The controller tests the whole footprint against lethal pixels. Under a lethal local mask it would
# count the radius twice, and a robot that touched the mask could never move again.
_MASKS = (
    (topics.KEEPOUT_MASK, topics.KEEPOUT_INFO, OCCUPIED),
    (topics.KEEPOUT_LOCAL_MASK, topics.KEEPOUT_LOCAL_INFO, OCCUPIED - 1),
)


class KeepoutMasks:
    """Serves Nav2's keep-out filter, in place of a map server and a filter info server."""

    def __init__(self, node: Node) -> None:
        self._frame = map_frame(node)
        self._published: OccupancyMap | None = None
        self._publishers = []
        for mask_topic, info_topic, value in _MASKS:
            masks = node.create_publisher(OccupancyGrid, mask_topic, topics.LATCHED)
            info = CostmapFilterInfo(filter_mask_topic=masks.topic_name, multiplier=1.0)
            info.header.frame_id = self._frame
            node.create_publisher(CostmapFilterInfo, info_topic, topics.LATCHED).publish(info)
            self._publishers.append((masks, value))

    def keep_up_with(self, mask: OccupancyMap) -> None:
        if mask is self._published:
            return
        self._published = mask
        for publisher, value in self._publishers:
            values = np.where(mask.values == OCCUPIED, np.int8(value), np.int8(UNKNOWN))
            publisher.publish(grid_message(replace(mask, values=values), self._frame))


class GlobalCostmap:
    """Hands on the whole costmap each time that Nav2 sends it, or a part of it."""

    def __init__(self, node: Node, on_costmap: Callable[[OccupancyMap], None]) -> None:
        self._node, self._on_costmap, self._frame = node, on_costmap, map_frame(node)
        self._latest: OccupancyMap | None = None
        node.create_subscription(OccupancyGrid, topics.COSTMAP, self._on_whole, topics.LATCHED)
        if find_spec("map_msgs"):  # It comes with Nav2, which alone sends parts.
            from map_msgs.msg import OccupancyGridUpdate

            every = QoSProfile(depth=20)
            node.create_subscription(
                OccupancyGridUpdate, topics.COSTMAP_UPDATES, self._on_part, every
            )

    def _on_whole(self, message: OccupancyGrid) -> None:
        try:
            self._latest = read_grid(message, self._frame)
        except InputError as error:
            self._latest = None
            warning = f"no obstacles are learned from {topics.COSTMAP}: {error}"
            self._node.get_logger().warning(warning, throttle_duration_sec=60)
        else:
            self._on_costmap(self._latest)

    def _on_part(self, part: Any) -> None:
        if self._latest is None:
            return
        window = self._latest.values[part.y : part.y + part.height, part.x : part.x + part.width]
        if window.shape == (part.height, part.width) and window.size == len(part.data):
            window[:] = np.asarray(part.data, dtype=np.int8).reshape(window.shape)
            self._on_costmap(self._latest)
