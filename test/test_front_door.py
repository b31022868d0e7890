import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import clmdp_ros

RELEASED = {
    "errors": "InputError InputWarning",
    "export.pictures": "draw_policy",
    "floor.bundled": "bundled_file",
    "floor.planning": "plan",
    "floor.policy_file": "save_policy load_policy",
    "floor.scenario_file": "load_scenario",
}


def test_the_first_release_s_examples_run_unchanged():
    exec((Path(__file__).parent / "fixtures/released/api_examples.txt").read_text(), {})


@pytest.mark.parametrize(("module", "names"), RELEASED.items())
def test_released_names_keep_their_paths_and_are_at_the_front_door(module, names):
    for name in names.split():
        assert getattr(import_module(f"clmdp_ros.{module}"), name) is getattr(clmdp_ros, name)


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="plan_it"):
        clmdp_ros.plan_it  # noqa: B018


@pytest.mark.parametrize(
    ("statement", "absent"),
    [("import clmdp_ros.cli.main", "numpy"), ("from clmdp_ros import *", "rclpy")],
)
def test_importing_loads_no_more_than_it_needs(statement, absent):
    script = f"import sys\n{statement}\nassert {absent!r} not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True, cwd=Path(__file__).parents[1])
