"""The programs of docs/guide/my-program.md. The one that needs Nav2 runs in test/nav2."""

import re
import subprocess
import sys
from pathlib import Path

from rig import Robot

from clmdp_ros import load_scenario
from clmdp_ros.scenario.bundled import scenario_path

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def run(rig, name):
    with subprocess.Popen([sys.executable, EXAMPLES / name], stdout=subprocess.PIPE) as program:
        try:
            assert rig.exit_code(program) == 0
        finally:
            program.kill()
        return program.stdout.read().decode().strip()


def test_the_examples_drive_the_robot(rig):
    robot = Robot(rig, "", load_scenario(scenario_path("warehouse")), {"autostart": False})
    robot.start_planner()
    robot.start_executor()
    assert run(rig, "navigate.py") == "arrived"
    assert robot.body.pose.distance_to((3.25, 2.25)) < 0.25
    assert run(rig, "queue_task.py").startswith("delivered")
    assert [action for action, _ in robot.grips] == ["pick", "drop"]
    assert robot.body.pose.distance_to((2.25, 5.25)) < 0.25


def test_the_page_quotes_the_examples():
    page = (EXAMPLES.parent / "docs" / "guide" / "my-program.md").read_text(encoding="utf-8")
    quotes = re.findall(r"examples/(\w+\.py)\)[^`]*```python\n(.*?)```", page, re.DOTALL)
    assert len(quotes) == len(list(EXAMPLES.glob("*.py"))) == 3
    for name, quote in quotes:
        assert set(quote.splitlines()) <= set((EXAMPLES / name).read_text().splitlines())
