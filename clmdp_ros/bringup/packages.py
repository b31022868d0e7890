"""Finding other ROS packages, and saying what to install when one is missing."""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory, get_packages_with_prefixes

from clmdp_ros.bringup.options import TURTLEBOT3_MODELS, Options
from clmdp_ros.errors import InputError

_SIMULATOR_PACKAGES = {
    "gazebo": ["nav2_minimal_tb3_sim", "ros_gz_sim", "ros_gz_bridge", "robot_state_publisher"],
    "loopback": ["nav2_loopback_sim"],
}


def share(package: str) -> Path:
    return Path(get_package_share_directory(package))


def is_installed(package: str) -> bool:
    return package in get_packages_with_prefixes()


def require_packages(options: Options) -> None:
    """Name all that is missing at once, before anything is started."""
    needed = list(_SIMULATOR_PACKAGES.get(options.sim, []))
    if needed and options.distro == "humble":
        raise InputError(f"sim:={options.sim} needs Jazzy. On Humble, use sim:=builtin or none")
    needed += ["nav2_msgs", "rviz2"] if options.rviz else ["nav2_msgs"]
    if options.starts_nav2:
        needed += ["nav2_bringup"] + ([] if options.nav2_params else [_vendor(options.robot)])
        if options.pure_pursuit:
            needed.append("nav2_regulated_pure_pursuit_controller")
    if missing := [name for name in dict.fromkeys(needed) if not is_installed(name)]:
        debs = " ".join(f"ros-{options.distro}-{name.replace('_', '-')}" for name in missing)
        instead = ", or try sim:=builtin" if options.sim in _SIMULATOR_PACKAGES else ""
        raise InputError(
            f"sim:={options.sim} needs {', '.join(missing)}. Run `sudo apt install {debs}`{instead}"
        )


def nav2_parameter_files(options: Options) -> list[Path]:
    """The user's file, or else those that come with the robot or with Nav2."""
    if options.nav2_params:
        return [options.nav2_params]
    folder = share(_vendor(options.robot))
    if options.robot == "turtlebot4":
        return [folder / "config/localization.yaml", folder / "config/nav2.yaml"]
    if options.robot in TURTLEBOT3_MODELS:
        for_distro = folder / "param" / options.distro / f"{options.robot}.yaml"
        return [for_distro if for_distro.is_file() else folder / "param" / for_distro.name]
    return [folder / "params/nav2_params.yaml"]


def _vendor(robot: str) -> str:
    if robot in TURTLEBOT3_MODELS:
        return "turtlebot3_navigation2"
    return "turtlebot4_navigation" if robot == "turtlebot4" else "nav2_bringup"
