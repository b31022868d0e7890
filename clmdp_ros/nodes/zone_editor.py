"""The zone editor node: corners clicked with RViz's Publish Point become a zone's polygon."""

from __future__ import annotations

import rclpy
from geometry_msgs.msg import PointStamped
from rclpy.node import Node
from std_srvs.srv import Trigger
from visualization_msgs.msg import Marker, MarkerArray

from clmdp_ros.errors import InputError
from clmdp_ros.nodes import topics
from clmdp_ros.nodes.markers import RED, replacing_all, shape
from clmdp_ros.nodes.parameters import parameter
from clmdp_ros.nodes.poses import map_frame, require_map_frame
from clmdp_ros.nodes.process import ros_process
from clmdp_ros.scenario.bundled import scenario_path
from clmdp_ros.scenario.scenario import Point
from clmdp_ros.scenario.scenario_file import load_scenario
from clmdp_ros.scenario.zone_edit import add_polygon

_DISCOVERY_SECONDS = 5.0


class ZoneEditor(Node):
    """See docs/reference/planner.md."""

    def __init__(self) -> None:
        super().__init__("clmdp_zone_editor")
        self._path = scenario_path(parameter(self, "scenario", "warehouse"))
        zones = load_scenario(self._path, require_rules=False).zones
        self.declare_parameter("zone", next(iter(zones), "zone"))
        self._frame = map_frame(self)
        self._corners: list[Point] = []
        self._outline = self.create_publisher(MarkerArray, topics.DRAFT_ZONE, topics.LATCHED)
        self._reload = self.create_client(Trigger, topics.RELOAD)
        self.create_subscription(PointStamped, topics.CLICKED_POINT, self._on_click, 100)
        self.create_service(Trigger, topics.UNDO_CORNER, self._on_undo)
        self.create_service(Trigger, topics.SAVE_ZONE, self._on_save)

    def _on_click(self, click: PointStamped) -> None:
        try:
            require_map_frame(click.header, self._frame)
        except InputError as error:
            self.get_logger().error(f"ignored a click: {error} as RViz's Fixed Frame")
            return
        self._show([*self._corners, (click.point.x, click.point.y)])
        self.get_logger().info(
            f"corner {len(self._corners)} at [{click.point.x:.2f}, {click.point.y:.2f}]. "
            f"{topics.SAVE_ZONE} adds the polygon to {self.get_parameter('zone').value!r}"
        )

    def _on_undo(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success = bool(self._corners)
        self._show(self._corners[:-1])
        response.message = f"corners left: {len(self._corners)}"
        return response

    def _on_save(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        zone = self.get_parameter("zone").value
        try:
            add_polygon(self._path, zone, self._corners)
        except InputError as error:
            response.message = str(error)
            return response
        self._show([])
        response.success = True
        response.message = f"added the polygon to zones.{zone} in {self._path}"
        if self._reload.wait_for_service(_DISCOVERY_SECONDS):
            self._reload.call_async(Trigger.Request())
            response.message += ", and asked the planner to reload"
        return response

    def _show(self, corners: list[Point]) -> None:
        self._corners = corners
        markers = []
        if corners:
            markers.append(shape("corners", Marker.SPHERE_LIST, corners, RED, size=0.15))
            markers.append(shape("outline", Marker.LINE_STRIP, corners + corners[:1], RED, 0.04))
        self._outline.publish(replacing_all(markers, self._frame))


def main() -> None:
    with ros_process() as interrupted:
        node = ZoneEditor()
        while not interrupted():
            rclpy.spin_once(node, timeout_sec=0.2)


if __name__ == "__main__":
    main()
