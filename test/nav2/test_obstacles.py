"""Obstacles that only the lidar knows of, and zones that must bind Nav2 all the same."""

import math

import numpy as np
import pytest
from nav2_measures import clearance, measure
from nav2_rig import Observer, launched
from warehouses import rectangle, with_zone_as_wall, write_warehouse, write_world

from clmdp_ros.scenario.scenario import Stop, Zone

DEADLINE = 300
PICK, DROP = Stop("pick", (9.25, 2.75)), Stop("drop", (2.25, 5.25))
WET_AISLE = rectangle(4.5, 2.75, 7.5, 4.75)

pytestmark = pytest.mark.parametrize("drive", ["step", "smooth"])


def drive_past(box, scenario, drive, log, until_reason=None, **arguments):
    """Until the mission ends, or for a while after its reason has named `until_reason`."""
    world = write_world(scenario, box)
    arguments["world_map"] = scenario.path.with_name("world.yaml")
    launch = launched(log, sim="loopback", scenario=scenario.path, drive=drive, **arguments)
    with Observer(scenario.start) as observer, launch:
        if until_reason is None:
            observer.wait_for_end(DEADLINE)
        else:
            observer.wait_until(lambda: until_reason in observer.status["reason"], DEADLINE)
            observer.wait(30)
    np.savetxt(log.with_name("track.csv"), observer.track, "%.3f", ",")
    assert observer.track, observer.status
    assert clearance(np.array(observer.track)[:, 1:3], world) > scenario.radius
    return observer


def assert_delivered(observer, scenario):
    assert observer.status["state"] == "delivered", observer.status
    assert math.dist(observer.place, scenario.task[-1].at) < scenario.cell_size / 2


@pytest.mark.parametrize("planner", ["nav2", "clmdp"])
def test_the_way_round_a_box_does_not_lead_through_a_keep_out_zone(planner, drive, log, tmp_path):
    zone = Zone((rectangle(5.0, 3.6, 7.5, 4.75),), keep_out=True)
    scenario = write_warehouse(tmp_path, {"closed": zone}, start=(3.75, 3.25, 0.0), task=(PICK,))
    observer = drive_past(rectangle(6.05, 2.75, 6.45, 3.6), scenario, drive, log, planner=planner)
    assert_delivered(observer, scenario)
    places = np.array(observer.track)[:, 1:3]
    assert clearance(places, with_zone_as_wall(scenario.map, zone)) > scenario.radius


@pytest.mark.parametrize(
    ("more_wet_floor", "box"),
    [
        ([rectangle(4.5, 6.6, 7.5, 7.9)], rectangle(5.95, 5.75, 6.05, 6.6)),
        ([], rectangle(6.05, 5.75, 6.45, 6.6)),
        ([], rectangle(5.9, 5.75, 6.1, 7.5)),
    ],
    ids=["barrier_beside_wet_floor", "box", "shut_aisle"],
)
def test_a_load_stays_dry_when_its_aisle_is_blocked(more_wet_floor, box, drive, log, tmp_path):
    wet = {"slippery": Zone((WET_AISLE, *more_wet_floor))}
    scenario = write_warehouse(tmp_path, wet, start=(9.25, 2.25, 1.57), task=(PICK, DROP))
    observer = drive_past(box, scenario, drive, log)
    assert_delivered(observer, scenario)
    measures = measure(observer.track, scenario)
    assert measures.zone_metres["slippery"][1] == 0
    assert measures.metres < 30  # To the box, back, and round by the south aisle is about 25.


def test_a_box_on_the_pick_is_named_and_not_circled(drive, log, tmp_path):
    scenario = write_warehouse(tmp_path, start=(7.25, 3.75, 0.0), task=(PICK, DROP))
    observer = drive_past(rectangle(8.95, 2.45, 9.55, 3.05), scenario, drive, log, "stop 1")
    assert observer.status["state"] == "waiting", observer.status
    assert "stop 1" in observer.status["reason"]
    assert measure(observer.track, scenario).metres < 6


def test_a_robot_that_stands_in_a_keep_out_zone_drives_out_and_delivers(drive, log, tmp_path):
    zone = Zone((rectangle(8.6, 5.6, 9.9, 6.9),), keep_out=True)
    scenario = write_warehouse(tmp_path, {"closed": zone}, start=(9.25, 4.25, 0.0), task=(PICK,))
    start = (9.25, 6.1, 1.57)
    arguments = {"scenario": scenario.path, "initial_pose": ",".join(map(str, start))}
    with Observer(start) as observer, launched(log, sim="loopback", drive=drive, **arguments):
        observer.wait_for_end(DEADLINE)
    assert_delivered(observer, scenario)
    assert measure(observer.track, scenario).zone_metres["closed"][0] < 1
