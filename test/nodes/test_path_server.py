"""The planner as Nav2's tree sees it: its two actions, its masks, and the costmap that it reads."""

import math

import numpy as np
import pytest
import rclpy
from action_msgs.msg import GoalStatus
from aisles import EAST, ISLAND, NORTH_SHUT, SOUTH_SHUT, WEST, aisle_of, costmap, write_aisles
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from nav2_msgs.action import ComputePathThroughPoses, ComputePathToPose
from nav2_msgs.msg import CostmapFilterInfo
from nav_msgs.msg import OccupancyGrid
from rclpy.action import ActionClient
from rclpy.qos import QoSProfile
from std_msgs.msg import Bool, String

from clmdp_ros.control.pose import Pose
from clmdp_ros.nodes import topics
from clmdp_ros.nodes.grids import grid_message, read_grid
from clmdp_ros.nodes.poses import from_parts, to_message
from clmdp_ros.scenario.occupancy import OccupancyMap

ACTIONS = {
    ComputePathToPose: topics.SERVED_PATH_TO_POSE,
    ComputePathThroughPoses: topics.SERVED_PATH_THROUGH_POSES,
}
FRAME = "floor"


class Tree:
    def __init__(self, rig, pose_source="amcl_pose", **changes):
        self.rig, self.node = rig, rclpy.create_node("tree", context=rig.context)
        self.scenario = write_aisles(rig.folder, start=None, task=None, **changes)
        self._clients = {
            kind: ActionClient(self.node, kind, name) for kind, name in ACTIONS.items()
        }
        self._publishers = {}
        rig.spinner.add_node(self.node)
        parameters = {"pose_source": pose_source, "map_frame": FRAME}
        rig.start("planner", scenario=str(self.scenario.path), **parameters)
        self.statuses = self.listen(String, topics.PLANNER_STATUS)
        rig.wait_until(lambda: self.statuses)

    def listen(self, kind, topic):
        heard = []
        self.node.create_subscription(kind, topic, heard.append, topics.LATCHED)
        return heard

    def publish(self, topic, message):
        if topic not in self._publishers:
            publisher = self.node.create_publisher(type(message), topic, topics.LATCHED)
            self._publishers[topic] = publisher
        self._publishers[topic].publish(message)

    def ask(self, kind=ComputePathToPose, start=WEST, goals=(EAST,), frame=FRAME, **fields):
        request = kind.Goal(use_start=start is not None, **fields)
        request.start = to_message(Pose(*(start or (0, 0)), 0.0), frame=FRAME)
        poses = [to_message(Pose(*goal, 2.0), frame=frame) for goal in goals]
        if kind is ComputePathToPose:
            (request.goal,) = poses
        else:
            request.goals = poses
        self.rig.wait_until(self._clients[kind].server_is_ready)
        sent = self._clients[kind].send_goal_async(request)
        self.rig.wait_until(sent.done)
        ended = sent.result().get_result_async()
        self.rig.wait_until(ended.done)
        result = ended.result().result
        succeeded = ended.result().status == GoalStatus.STATUS_SUCCEEDED
        assert succeeded == bool(result.path.poses) == (result.error_code == 0)
        return result

    def wait_for_aisle(self, aisle):
        self.rig.wait_until(lambda: aisle_of(points_of(self.ask())) == aisle)


def points_of(result):
    return np.array([(pose.pose.position.x, pose.pose.position.y) for pose in result.path.poses])


def test_paths_follow_the_robot_its_load_the_flags_and_the_costmap(rig):
    tree = Tree(rig)
    result = tree.ask(ComputePathThroughPoses, goals=[(5.0, 3.25), EAST])
    poses = [from_parts(each.pose.position, each.pose.orientation) for each in result.path.poses]
    assert (poses[0].point, poses[-1].point, aisle_of(points_of(result))) == (WEST, EAST, "north")
    steps = np.diff(points_of(result), axis=0)
    headings = [*np.arctan2(steps[:, 1], steps[:, 0]), 2.0]
    assert [pose.yaw for pose in poses] == pytest.approx(headings, abs=1e-5)
    assert {each.header.frame_id for each in (result.path, *result.path.poses)} == {FRAME}

    for topic, on, off in [
        (topics.LOAD, String(data="Glass"), String(data="none")),
        (f"{topics.FLAGS}/visitors", Bool(data=True), Bool(data=False)),
    ]:
        tree.publish(topic, on)
        tree.wait_for_aisle("north")
        tree.publish(topic, off)
        tree.wait_for_aisle("south")
    tree.publish(topics.COSTMAP, grid_message(costmap(tree.scenario.map, SOUTH_SHUT), FRAME))
    tree.wait_for_aisle("north")

    def localise():
        fix = PoseWithCovarianceStamped()
        fix.header.frame_id, fix.header.stamp = FRAME, tree.node.get_clock().now().to_msg()
        fix.pose.pose = to_message(Pose(8.0, 3.0, 0.0)).pose
        tree.publish(topics.AMCL_POSE, fix)

    tree.node.create_timer(0.1, localise)
    assert tuple(points_of(tree.ask(start=None))[0]) == (8.0, 3.0)


def test_each_of_nav2s_error_codes_comes_with_a_reason(rig):
    tree = Tree(rig)

    def assert_refused(kind, code, words, **request):
        result = tree.ask(kind, **request)
        assert (result.error_code, request) == (getattr(kind.Result, code), request)
        assert words in result.error_msg

    assert_refused(ComputePathThroughPoses, "NO_VIAPOINTS_GIVEN", "no goals", goals=[])
    assert_refused(ComputePathToPose, "TF_ERROR", "amcl_pose", start=None)
    for kind in ACTIONS:
        assert_refused(kind, "INVALID_PLANNER", "'Smac'", planner_id="Smac")
        assert_refused(kind, "TF_ERROR", "'moon'", frame="moon")
        assert_refused(kind, "START_OUTSIDE_MAP", "off the map", start=(-3.0, 1.0))
        assert_refused(kind, "GOAL_OUTSIDE_MAP", "off the map", goals=[(30.0, 1.0)])
        assert_refused(kind, "GOAL_OUTSIDE_MAP", "not finite", goals=[(math.nan, 1.0)])
        assert_refused(kind, "START_OCCUPIED", "wall", start=ISLAND)
        assert_refused(kind, "GOAL_OCCUPIED", "wall", goals=[ISLAND])
        assert tree.ask(kind, planner_id="GridBased").path.poses
    shut = costmap(tree.scenario.map, SOUTH_SHUT, NORTH_SHUT)
    tree.publish(topics.COSTMAP, grid_message(shut, FRAME))
    rig.wait_until(lambda: tree.ask().error_code)
    for kind in ACTIONS:
        assert_refused(kind, "NO_VALID_PATH", "shut by obstacles")


def test_a_fault_of_the_scenario_is_nav2s_unknown_error(rig):
    tree = Tree(rig, moves=4, robot={"radius": 0.2, "slip": 0.45}, detour=None)
    tree.publish(topics.LOAD, String(data="glass"))
    rig.wait_until(lambda: tree.ask().error_code)
    result = tree.ask()
    assert result.error_code == ComputePathToPose.Result.UNKNOWN
    assert "robot.slip" in result.error_msg


def test_a_request_that_awaits_the_pose_can_be_cancelled_and_holds_up_no_other(rig):
    tree = Tree(rig)
    client = ActionClient(tree.node, ComputePathToPose, ACTIONS[ComputePathToPose])
    rig.wait_until(client.server_is_ready)
    sent = client.send_goal_async(ComputePathToPose.Goal())
    rig.wait_until(sent.done)
    ended = sent.result().get_result_async()
    assert tree.ask().path.poses
    cancelled = sent.result().cancel_goal_async()
    rig.wait_until(lambda: cancelled.done() and ended.done())
    assert [goal.goal_id for goal in cancelled.result().goals_canceling] == [sent.result().goal_id]
    assert ended.result().status == GoalStatus.STATUS_CANCELED


def test_a_live_keep_out_zone_reaches_both_of_nav2s_filters(rig):
    tree = Tree(rig, zones={"wet": {"keep_out": True}})
    masks = {}
    for value, topic in ((100, topics.KEEPOUT_INFO), (99, topics.KEEPOUT_LOCAL_INFO)):
        infos = tree.listen(CostmapFilterInfo, topic)
        rig.wait_until(infos.__len__)
        assert (infos[0].type, infos[0].base, infos[0].multiplier) == (0, 0.0, 1.0)
        masks[value] = tree.listen(OccupancyGrid, infos[0].filter_mask_topic)
        rig.wait_until(masks[value].__len__)
        assert set(masks[value][0].data) == {-1}
    area = OccupancyMap(np.full((1, 1), 100, np.int8), 0.5, (1.5, 2.0))
    tree.publish(f"{topics.ZONES}/wet", grid_message(area, FRAME))
    for value, heard in masks.items():
        rig.wait_until(lambda heard=heard: len(heard) > 1)
        rows, columns = np.nonzero(read_grid(heard[-1], FRAME).values == value)
        assert (columns.min(), columns.max(), rows.min(), rows.max()) == (26, 43, 36, 53)


def test_with_nav2s_packages_tf_and_costmap_updates_are_read(rig):
    tf2_ros = pytest.importorskip("tf2_ros", reason="comes with Nav2: source it to run this")
    parts = pytest.importorskip("map_msgs.msg")
    tree = Tree(rig, pose_source="tf")
    broadcaster = tf2_ros.TransformBroadcaster(tree.node)

    def localise():
        robot = TransformStamped(child_frame_id="base_link")
        robot.header.frame_id, robot.header.stamp = FRAME, tree.node.get_clock().now().to_msg()
        robot.transform.translation.x, robot.transform.translation.y = WEST
        broadcaster.sendTransform(robot)

    tree.node.create_timer(0.05, localise)
    points = points_of(tree.ask(start=None, goals=[(2.0, 0.0)], frame="base_link"))
    assert points[[0, -1]] == pytest.approx(np.array([WEST, (WEST[0] + 2, WEST[1])]))

    tree.publish(topics.COSTMAP, grid_message(tree.scenario.map, FRAME))
    barrier = parts.OccupancyGridUpdate(x=100, y=0, width=2, height=30, data=[100] * 60)
    tree.node.create_timer(0.2, lambda: tree.publish(topics.COSTMAP_UPDATES, barrier))
    tree.wait_for_aisle("north")


def test_a_burst_of_requests_is_answered_whole(rig):
    tree, roomy = Tree(rig), QoSProfile(depth=100)
    name = ACTIONS[ComputePathToPose]
    client = ActionClient(tree.node, ComputePathToPose, name, goal_service_qos_profile=roomy)
    rig.wait_until(client.server_is_ready)
    ends = {"start": to_message(Pose(*WEST, 0.0), frame=FRAME), "use_start": True}
    goals = [to_message(Pose(EAST[0], EAST[1] + n / 200, 0.0), frame=FRAME) for n in range(41)]
    first, *burst = (ComputePathToPose.Goal(goal=goal, **ends) for goal in goals)
    rig.wait_until(client.send_goal_async(first).done)
    sent = [client.send_goal_async(goal) for goal in burst]
    rig.wait_until(lambda: all(each.done() for each in sent))
    assert all(each.result().accepted for each in sent)
