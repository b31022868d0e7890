"""Real Nav2 and AMCL, the real commander and tf2, judged by the simulator's true pose."""

import numpy as np
import pytest
from nav2_measures import measure
from nav2_rig import Observer, launched
from nav_msgs.msg import OccupancyGrid

from clmdp_ros.nodes import topics
from clmdp_ros.nodes.grids import grid_message
from clmdp_ros.scenario.bundled import scenario_path
from clmdp_ros.scenario.occupancy import OCCUPIED, OccupancyMap
from clmdp_ros.scenario.scenario_file import load_scenario

DEADLINE = 400


@pytest.fixture
def warehouse():
    return load_scenario(scenario_path("warehouse"))


def assert_delivers(observer, scenario):
    assert observer.wait_for_end(DEADLINE) == "delivered", observer.status
    measures = measure(observer.track, scenario)
    assert max(measures.stop_errors) < scenario.cell_size / 2
    assert measures.clearance > scenario.radius
    return measures


def test_the_warehouse_delivery_spares_the_people_and_the_load(warehouse, log):
    with Observer(warehouse.start) as observer, launched(log, sim="loopback"):
        measures = assert_delivers(observer, warehouse)
        assert {"amcl", "clmdp_commander"} <= set(observer.node.get_node_names())
        listeners = observer.node.get_subscriptions_info_by_topic("/tf")
        assert "clmdp_executor" in [listener.node_name for listener in listeners]
    out, back = measures.zone_metres["slippery"]
    assert out > 2
    assert back == 0
    assert measures.zone_metres["corridor"] == [0, 0]


def test_a_spill_in_mid_delivery_is_driven_round_in_a_namespace(warehouse, log):
    spill = OccupancyMap(np.full((5, 2), OCCUPIED, np.int8), 0.5, (5.5, 5.5))
    launch = launched(log, sim="loopback", drive="smooth", namespace="tb1")
    with Observer(warehouse.start, "tb1") as observer, launch:
        masks = observer.node.create_publisher(OccupancyGrid, f"{topics.ZONES}/slippery", 1)
        assert observer.wait_until(lambda: observer.stage == 1 and observer.place[1] > 4, DEADLINE)
        masks.publish(grid_message(spill))
        measures = assert_delivers(observer, warehouse)
        names = [name for name, _ in observer.node.get_topic_names_and_types()]
    assert not [(x, y) for _, x, y, *_ in observer.track if 5.5 < x < 6.5 and y > 5.5]
    assert measures.zone_metres["slippery"][1] == 0
    assert {name for name in names if not name.startswith("/tb1/")} <= {
        "/diagnostics",
        "/parameter_events",
        "/rosout",
    }
