import json

import numpy as np
import pytest
import rclpy
from geometry_msgs.msg import Point, PointStamped, PoseStamped
from nav_msgs.msg import OccupancyGrid
from room import DROP, ON_THE_WAY, PICK, START, square, write_room
from std_msgs.msg import Header, String, UInt8MultiArray
from visualization_msgs.msg import MarkerArray

from clmdp_ros.floor.planning import plan
from clmdp_ros.floor.policy_file import from_bytes, save_policy
from clmdp_ros.nodes import topics
from clmdp_ros.nodes.grids import grid_message
from clmdp_ros.scenario.occupancy import OccupancyMap
from clmdp_ros.scenario.scenario_file import load_scenario

PUDDLE = grid_message(OccupancyMap(np.full((1, 1), 100), 0.5, (2.0, 0.5)))


class Client:
    """Keeps what the planner publishes, and sends it changes."""

    def __init__(self, rig):
        self.rig, self.node = rig, rclpy.create_node("client", context=rig.context)
        self.policies, self.statuses, self.markers = [], [], []
        for kind, topic, keep in (
            (UInt8MultiArray, topics.POLICY, lambda m: self.policies.append(from_bytes(m.data))),
            (String, topics.PLANNER_STATUS, lambda m: self.statuses.append(json.loads(m.data))),
            (MarkerArray, topics.MARKERS, self.markers.append),
        ):
            self.node.create_subscription(kind, topic, keep, topics.LATCHED)
        rig.spinner.add_node(self.node)

    def send(self, topic, message, until):
        """A plain publisher loses what it sends before both sides have found each other."""
        publisher = self.node.create_publisher(type(message), topic, 10)
        self.rig.wait_until(publisher.get_subscription_count)
        publisher.publish(message)
        self.rig.wait_until(until)

    def call(self, service):
        return self.rig.call(self.node, service)

    def passes(self, place):
        policy = self.policies[-1] if self.policies else None
        return policy and policy.cells.locate(*place) in policy.routes()[0]

    def avoids(self, place):
        return self.policies and not self.passes(place)

    def refused(self, words):
        return any(s["state"] == "refused" and words in s["reason"] for s in self.statuses)

    def drawn(self, group):
        markers = [marker for marker in self.markers[-1].markers if marker.ns == group]
        return [np.array([(point.x, point.y) for point in marker.points]) for marker in markers]


@pytest.fixture
def room(tmp_path):
    return write_room(tmp_path)


@pytest.fixture
def client(rig):
    return Client(rig)


def test_a_late_joiner_gets_the_stored_policy_and_its_markers(rig, room, client, tmp_path):
    save_policy(plan(room, "task-only").policy, tmp_path / "policy.npz")
    rig.start("planner", scenario=str(room.path), policy=str(tmp_path / "policy.npz"))
    rig.wait_until(lambda: client.markers)
    late = Client(rig)
    rig.wait_until(lambda: late.policies and late.markers)
    assert late.policies[0].method == "task-only"
    ends = [(tuple(route[0]), tuple(route[-1])) for route in late.drawn("route")]
    assert ends == [(START, PICK), (PICK, DROP)]
    assert late.drawn("zones")[0].min(axis=0) == pytest.approx((4.3, 3.3))
    (arrows,) = late.drawn("policy/careful")
    assert len(arrows) == 3 * (len(late.policies[0].cells) - 1)
    assert np.isclose(arrows[::3], (START[0] + 0.175, START[1])).all(axis=1).any()


def test_a_stored_policy_of_a_changed_scenario_is_refused(rig, room, tmp_path, capfd):
    save_policy(plan(room).policy, tmp_path / "policy.npz")
    write_room(tmp_path, cell_size=0.4)
    planner = rig.start("planner", scenario=str(room.path), policy=str(tmp_path / "policy.npz"))
    assert rig.exit_code(planner) == 2
    assert "was planned for another map or scenario" in capfd.readouterr().err


def test_bad_updates_are_refused_and_good_ones_still_taken(rig, room, client, tmp_path):
    rig.start("planner", scenario=str(room.path), block_seconds=1)
    rig.wait_until(lambda: client.policies)
    short = OccupancyGrid(info=PUDDLE.info)
    client.send(f"{topics.ZONES}/spill", short, lambda: client.refused("0 values for 1 x 1"))
    elsewhere = PoseStamped(header=Header(frame_id="odom"))
    client.send(topics.GOAL, elsewhere, lambda: client.refused("its frame is 'odom'"))
    room.path.write_text("map: [")
    answer = client.call(topics.RELOAD)
    assert not answer.success
    assert "not valid YAML" in answer.message
    assert len(client.policies) == 1

    place = PointStamped(point=Point(x=ON_THE_WAY[0], y=ON_THE_WAY[1]))
    client.send(topics.UNREACHABLE, place, lambda: client.avoids(ON_THE_WAY))
    rig.wait_until(lambda: client.passes(ON_THE_WAY))

    objectives = {"time": {"cost": 1}, "damage": {"zone": "2nd café", "cost": 10}}
    write_room(tmp_path, zones={"2nd café": {}}, objectives=objectives)
    assert client.call(topics.RELOAD).success
    rig.wait_until(lambda: "2nd café" in client.statuses[-1]["zone_topics"])
    topic = client.statuses[-1]["zone_topics"]["2nd café"]
    client.send(topic, PUDDLE, lambda: client.avoids(ON_THE_WAY))


def test_a_mask_that_was_latched_before_the_planner_started_is_heard(rig, room, client):
    masks = client.node.create_publisher(OccupancyGrid, f"{topics.ZONES}/spill", topics.LATCHED)
    masks.publish(PUDDLE)
    rig.start("planner", scenario=str(room.path))
    rig.wait_until(lambda: client.avoids(ON_THE_WAY))


def test_a_clicked_zone_is_saved_and_planned_for(rig, room, client):
    rig.start("planner", scenario=str(room.path))
    rig.start("zone_editor", scenario=str(room.path))
    rig.wait_until(lambda: client.passes(ON_THE_WAY))
    assert "three different corners" in client.call(topics.SAVE_ZONE).message
    drafts = []
    client.node.create_subscription(MarkerArray, topics.DRAFT_ZONE, drafts.append, topics.LATCHED)
    for count, (x, y) in enumerate([*square(ON_THE_WAY, 0.5), (9.0, 9.0)], start=1):
        click = PointStamped(header=Header(frame_id="map"), point=Point(x=x, y=y))
        client.send(topics.CLICKED_POINT, click, lambda count=count: len(drafts) == count)
    assert client.call(topics.UNDO_CORNER).success
    assert client.call(topics.SAVE_ZONE).success
    saved = load_scenario(room.path).zones["spill"].polygons
    assert saved == (*room.zones["spill"].polygons, tuple(map(tuple, square(ON_THE_WAY, 0.5))))
    rig.wait_until(lambda: client.avoids(ON_THE_WAY))
