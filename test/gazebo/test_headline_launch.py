"""`ros2 launch clmdp_ros warehouse.launch.py` in real Gazebo, judged by Gazebo's true pose."""

import os
import signal

import pytest
from gazebo_rig import WAFFLE, GazeboObserver
from nav2_measures import body_clearance, measure
from nav2_rig import launched, processes

from clmdp_ros.scenario.bundled import scenario_path
from clmdp_ros.scenario.scenario_file import load_scenario

DEADLINE = 900


@pytest.fixture
def warehouse():
    return load_scenario(scenario_path("warehouse"))


@pytest.fixture
def observer(warehouse, monkeypatch):
    for name in ("GZ_IP", "GZ_PARTITION"):  # So that what the observer sets is undone.
        monkeypatch.setenv(name, "")
    with GazeboObserver(warehouse.start) as observer:
        yield observer


def wait_for_motion(observer, launch):
    observer.wait_until(lambda: observer.track or launch.poll() is not None, DEADLINE)
    assert observer.track, "the robot never moved. Is Gazebo installed?"


def server_id(launch):
    """`gz` is a Ruby script, which gives itself its command as a title."""
    (server,) = (name for name in processes(launch) if "(gz" in name or "(ruby" in name)
    return int(server.split()[0])


@pytest.mark.parametrize("arguments", [{}, {"drive": "smooth"}], ids=["default", "smooth"])
def test_it_delivers_clear_of_the_walls_and_spares_people_and_load(
    arguments, warehouse, observer, log
):
    with launched(log, **arguments) as launch:
        wait_for_motion(observer, launch)
        assert observer.wait_for_end(DEADLINE) == "delivered", observer.status
    measures = measure(observer.track, warehouse)
    assert max(measures.stop_errors) < warehouse.cell_size / 2
    assert body_clearance(observer.track, WAFFLE, warehouse.map) > 0.05
    assert measures.zone_metres["slippery"][1] == 0
    assert measures.zone_metres["corridor"] == [0, 0]


@pytest.mark.parametrize("ending", ["SIGINT", "SIGTERM", "SIGKILL", "Gazebo dies"])
def test_nothing_is_left_behind(ending, observer, log):
    with launched(log) as launch:
        wait_for_motion(observer, launch)
        server = server_id(launch)
        if ending == "Gazebo dies":
            os.kill(server, signal.SIGKILL)
            assert launch.wait(60) == 1
        else:
            launch.send_signal(getattr(signal, ending))
        assert observer.wait_until(lambda: not processes(launch), 30), processes(launch)
