"""The launch file's arguments."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from clmdp_ros.errors import InputError
from clmdp_ros.files.text import parse_number, why_no_file
from clmdp_ros.scenario.bundled import scenario_path
from clmdp_ros.scenario.scenario import Scenario
from clmdp_ros.scenario.scenario_file import load_scenario
from clmdp_ros.scenario.start import lacks_start

TURTLEBOT3_MODELS = ("burger", "burger_cam", "waffle", "waffle_pi")

_DISTROS = ("humble", "jazzy")
_FLAG = ("true", "false")
_AUTO_FLAG = ("auto", *_FLAG)


class Argument(NamedTuple):
    default: str
    description: str
    choices: tuple[str, ...] = ()


ARGUMENTS = {
    "sim": Argument("gazebo", "What is driven", ("gazebo", "loopback", "builtin", "none")),
    "scenario": Argument("warehouse", "A scenario file, or the bundled warehouse"),
    "policy": Argument("", "A policy.npz of that scenario, to use in place of planning"),
    "drive": Argument("step", "A goal for each action, or a path", ("step", "smooth")),
    "stops": Argument("wait", "How a pick or drop is done", ("wait", "confirm", "service")),
    "namespace": Argument("", "The robot's namespace"),
    "rviz": Argument("auto", "Start RViz. auto: where it is installed and can open", _AUTO_FLAG),
    "headless": Argument("false", "Open no window of Gazebo's or RViz's", _FLAG),
    "autostart": Argument("true", "In simulation, set off without the start service", _FLAG),
    "exit_when_done": Argument("false", "End with the mission, with 0 if delivered", _FLAG),
    "node_params": Argument("", "A ROS parameter file for the clmdp nodes"),
    "nav2": Argument(
        "start", "With sim:=none, start Nav2 or join a running one", ("start", "join")
    ),
    "nav2_params": Argument("", "The Nav2 parameters under our overrides, in place of robot's"),
    "robot": Argument(
        "auto",
        "Whose Nav2 parameters to start from. auto: $TURTLEBOT3_MODEL with sim:=none, else Nav2's",
        ("auto", "stock", *TURTLEBOT3_MODELS, "turtlebot4"),
    ),
    "controller": Argument(
        "auto",
        "Nav2's controller. auto: pure_pursuit in simulation without nav2_params, else keep",
        ("auto", "keep", "pure_pursuit"),
    ),
    "planner": Argument(
        "auto",
        "Who plans the goals that Nav2 is sent. auto: clmdp if the scenario has no task",
        ("auto", "nav2", "clmdp"),
    ),
    "map_frame": Argument("map", "The frame of the map"),
    "stamped_cmd_vel": Argument(
        "auto", "With sim:=none, send TwistStamped. auto: as Nav2's parameters say", _AUTO_FLAG
    ),
    "initial_pose": Argument("", "Where the robot stands: start, or x,y,yaw"),
    "use_sim_time": Argument("false", "With sim:=none, follow your own simulator's clock", _FLAG),
    "world_map": Argument("", "A map for Gazebo or loopback to simulate in place of Nav2's"),
}


@dataclass(frozen=True)
class Options:
    """The arguments, checked and with each `auto` decided that needs no look at the machine."""

    distro: str
    sim: str
    scenario: Scenario
    policy: Path | None
    drive: str
    stops: str
    namespace: str
    rviz: bool | None
    headless: bool
    autostart: bool
    exit_when_done: bool
    node_params: Path | None
    starts_nav2: bool
    nav2_params: Path | None
    robot: str
    pure_pursuit: bool
    serves_paths: bool
    map_frame: str
    stamped_cmd_vel: bool | None
    initial_pose: tuple[float, float, float] | None
    use_sim_time: bool
    world_map: Path | None

    @property
    def start(self) -> tuple[float, float, float]:
        """Where a simulated robot is put."""
        return self.initial_pose or self.scenario.start

    def topic(self, name: str) -> str:
        """The full name of one of the robot's topics or nodes."""
        return str(Path("/", self.namespace, name))


def read_options(given: Mapping[str, str], environment: Mapping[str, str]) -> Options:
    """Check the launch configurations, and read the scenario that they name."""
    values = {name: _checked(name, given.get(name)) for name in ARGUMENTS}
    flags = {name: {"true": True, "false": False}.get(text) for name, text in values.items()}
    sim = values["sim"]
    physical = sim == "none"
    starts_nav2 = sim != "builtin" and values["nav2"] == "start"
    _check_combination(values, starts_nav2)
    scenario = load_scenario(scenario_path(Path(values["scenario"]).expanduser()).absolute())
    robot, controller = values["robot"], values["controller"]
    if robot == "auto":
        robot = _checked("robot", (physical and environment.get("TURTLEBOT3_MODEL")) or "stock")
    if controller == "auto":
        controller = "keep" if physical or values["nav2_params"] else "pure_pursuit"
    planner = values["planner"]
    if planner == "auto":
        planner = "clmdp" if starts_nav2 and not scenario.task else "nav2"
    pose = _pose(values["initial_pose"] or ("" if physical else "start"), scenario)
    return Options(
        distro=_distro(environment),
        sim=sim,
        scenario=scenario,
        policy=_file("policy", values),
        drive=values["drive"],
        stops=values["stops"],
        namespace=_namespace(values["namespace"]),
        rviz=flags["rviz"],
        headless=bool(flags["headless"]),
        autostart=bool(flags["autostart"]) and not physical,
        exit_when_done=bool(flags["exit_when_done"]),
        node_params=_file("node_params", values),
        starts_nav2=starts_nav2,
        nav2_params=_file("nav2_params", values),
        robot=robot,
        pure_pursuit=controller == "pure_pursuit",
        serves_paths=planner == "clmdp",
        map_frame=_frame(values["map_frame"]),
        stamped_cmd_vel=flags["stamped_cmd_vel"] if physical else False,
        initial_pose=pose,
        use_sim_time=bool(flags["use_sim_time"]) if physical else sim == "gazebo",
        world_map=_file("world_map", values),
    )


def _check_combination(values: Mapping[str, str], starts_nav2: bool) -> None:
    sim = values["sim"]
    for name in ("nav2", "stamped_cmd_vel"):
        if sim != "none" and values[name] != ARGUMENTS[name].default:
            raise InputError(f"{name}:={values[name]} is for a robot. Add sim:=none, or drop it")
    if values["world_map"] and sim not in ("gazebo", "loopback"):
        raise InputError(f"world_map has no effect with sim:={sim}. Use gazebo or loopback")
    if values["initial_pose"] and sim == "builtin":
        raise InputError("initial_pose has no effect with sim:=builtin. Set the scenario's start")
    if values["planner"] == "clmdp" and not starts_nav2:
        raise InputError(
            "planner:=clmdp sets up a Nav2 that this launch starts. For your own, make "
            "config/tree_clmdp_to_pose.xml and tree_clmdp_through_poses.xml its default trees"
        )


def _distro(environment: Mapping[str, str]) -> str:
    distro = environment.get("ROS_DISTRO") or "jazzy"
    if distro not in _DISTROS:
        raise InputError(
            f"ROS 2 {distro} is not supported: its Nav2 has other messages and another bring-up. "
            "Use Jazzy or Humble"
        )
    return distro


def _checked(name: str, text: str | None) -> str:
    default, _, choices = ARGUMENTS[name]
    if not text:
        return default
    if choices and text.lower() not in choices:
        raise InputError(f"{name}:={text} is unknown. Give one of {', '.join(choices)}")
    return text.lower() if choices else text


def _file(name: str, values: Mapping[str, str]) -> Path | None:
    if not values[name]:
        return None
    path = Path(values[name]).expanduser().absolute()
    if not path.is_file():
        raise InputError(f"{name}:={values[name]}: {why_no_file(path)}")
    return path


def _namespace(text: str) -> str:
    if not re.fullmatch(r"(/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*)?/?", text, re.ASCII):
        raise InputError(f"namespace:={text} is no ROS name. Use letters, digits and underscores")
    return text.strip("/")


def _frame(text: str) -> str:
    if not re.fullmatch(r"/?[A-Za-z_][\w/-]*", text, re.ASCII):
        raise InputError(f"map_frame:={text} is no frame's name. Give one such as map or tb1/map")
    return text.lstrip("/")


def _pose(text: str, scenario: Scenario) -> tuple[float, float, float] | None:
    if not text:
        return None
    if text == "start":
        if lacks_start(scenario):
            raise InputError(
                f"{scenario.path}: has no start. Add one, or give initial_pose:=x,y,yaw"
            )
        return scenario.start
    try:
        x, y, yaw = map(parse_number, re.split(r"[,\s]+", text.strip("[]() ")))
    except ValueError:
        raise InputError(
            f"initial_pose:={text} is no pose. Give start, or x,y,yaw in metres and radians"
        ) from None
    return x, y, yaw
