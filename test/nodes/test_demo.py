import subprocess
import sys
from pathlib import Path
from runpy import run_path
from types import SimpleNamespace

import pytest
from PIL import Image
from room import write_room

from clmdp_ros.floor.planning import plan
from clmdp_ros.floor.policy_file import to_bytes

ROOT = Path(__file__).parents[2]


def run_demo(scenario, picture):
    command = [sys.executable, "-m", "tools.demo", scenario.path, "--picture", picture]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=180)


def test_the_demo_delivers_on_a_users_scenario(private_domain, tmp_path):
    run = run_demo(write_room(tmp_path / "salle d'été"), tmp_path / "route.png")
    assert run.returncode == 0, run.stderr
    assert "delivered, at these costs:\n  time " in run.stdout
    with Image.open(tmp_path / "route.png") as picture:
        assert picture.width > 500


def test_the_demo_ends_when_the_planner_refuses_the_scenario(private_domain, tmp_path):
    scenario = write_room(tmp_path, task=[{"action": "pick", "at": [1.0, 3.0]}])
    run = run_demo(scenario, tmp_path / "route.png")
    assert run.returncode == 1
    assert "room.scenario.yaml: task" in run.stderr
    assert "delivered" not in run.stdout
    assert "Traceback" not in run.stderr


@pytest.mark.parametrize("heard_the_policy", [True, False])
def test_a_mission_that_ends_before_a_pose_is_heard_is_reported(tmp_path, capsys, heard_the_policy):
    scenario = write_room(tmp_path)
    policies = [SimpleNamespace(data=to_bytes(plan(scenario).policy))] * heard_the_policy
    status = {"state": "delivered", "costs": {"time": 0.5}}
    heard = SimpleNamespace(policies=policies, poses=[], status=status)
    run_path(str(ROOT / "tools" / "demo.py"))["report"](scenario, heard, tmp_path / "route.png")
    assert "delivered, at these costs:\n  time               0.5" in capsys.readouterr().out
