"""The first program of docs/guide/my-program.md, started as that page says."""

import math
import subprocess
import sys

from nav2_measures import measure
from nav2_rig import Observer, launched
from workspace import ROOT

from clmdp_ros import load_scenario
from clmdp_ros.scenario.bundled import scenario_path

DEADLINE = 300


def test_a_plain_nav2_program_spares_the_corridor(log):
    """The shortest way to its goal runs through the corridor, where people work."""
    scenario = load_scenario(scenario_path("warehouse"))
    launch = launched(log, sim="loopback", planner="clmdp", autostart=False)
    with Observer(scenario.start) as observer, launch:
        program = subprocess.Popen([sys.executable, ROOT / "examples" / "nav2_goal.py"])
        try:
            observer.wait_until(lambda: program.poll() is not None, DEADLINE)
        finally:
            program.kill()
    assert program.wait() == 0
    assert math.dist(observer.place, (9.25, 2.25)) < 0.25
    assert sum(measure(observer.track, scenario).zone_metres["corridor"]) == 0
