"""A Gazebo world made of a scenario's map, with nothing to download. Its frame is the map's."""

from __future__ import annotations

from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from clmdp_ros.arrays import FloatArray
from clmdp_ros.export.colours import Colour, stage_colour, zone_colour
from clmdp_ros.export.rectangles import rectangles
from clmdp_ros.files.output import atomic_write
from clmdp_ros.scenario.occupancy import OCCUPIED, OccupancyMap
from clmdp_ros.scenario.scenario import Scenario
from clmdp_ros.scenario.zones import overlapped_pixels

WALL_HEIGHT = 1.0
MARKING_HEIGHT = 0.005  # A simulated LiDAR sees whatever is visible, so markings stay far below it.

_WALL, _GROUND = (0.45, 0.45, 0.5), (0.85, 0.85, 0.85)
_SYSTEMS = {
    "physics": "Physics",
    "user-commands": "UserCommands",
    "scene-broadcaster": "SceneBroadcaster",
    "sensors": "Sensors",
    "imu": "Imu",
}


def write_sdf(scenario: Scenario, path: str | Path) -> None:
    """Write the occupied pixels as walls, and the zones and stops as markings on the floor."""
    root = Element("sdf", version="1.6")
    world = SubElement(root, "world", name="clmdp")
    _add_systems_and_light(world)
    grid = scenario.map
    _add_ground(world, grid)
    walls = _static_link(world, "walls")
    for number, box in enumerate(rectangles(grid.values == OCCUPIED, grid)):
        _add_box(walls, "collision", number, box, WALL_HEIGHT)
        _paint(_add_box(walls, "visual", number, box, WALL_HEIGHT), _WALL)
    for index, (name, zone) in enumerate(scenario.zones.items()):
        link = _static_link(world, f"zone_{index + 1}_{_model_name(name)}")
        # Overlapping markings of one height would flicker.
        height = MARKING_HEIGHT * (index + 1) / (len(scenario.zones) + 1)
        for number, box in enumerate(rectangles(overlapped_pixels(zone, grid), grid)):
            _paint(_add_box(link, "visual", number, box, height), zone_colour(index))
    for index, stop in enumerate(scenario.task):
        link = _static_link(world, f"stop_{index + 1}_{stop.action}")
        centre = (*stop.at, MARKING_HEIGHT / 2)
        disc = _add_shape(link, "visual", 0, centre, "cylinder", radius=0.2, length=MARKING_HEIGHT)
        _paint(disc, stage_colour(index))
    ElementTree.indent(root)
    atomic_write(path, ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n")


def _add_systems_and_light(world: Element) -> None:
    for file, name in _SYSTEMS.items():
        plugin = SubElement(
            world, "plugin", filename=f"gz-sim-{file}-system", name=f"gz::sim::systems::{name}"
        )
        if name == "Sensors":
            SubElement(plugin, "render_engine").text = "ogre2"
    physics = SubElement(world, "physics", name="real_time", type="ode")
    _add_values(physics, max_step_size=0.003, real_time_factor=1)
    sun = SubElement(world, "light", name="sun", type="directional")
    _add_values(sun, cast_shadows=0, diffuse=(0.8, 0.8, 0.8, 1), direction=(-0.3, 0.2, -0.9))


def _add_ground(world: Element, grid: OccupancyMap) -> None:
    link = _static_link(world, "ground")
    size = np.array(grid.values.shape[::-1]) * grid.resolution
    centre = (*(grid.origin + size / 2), 0)
    _add_shape(link, "collision", 0, centre, "plane", normal=(0, 0, 1), size=size + 2)
    _paint(_add_shape(link, "visual", 0, centre, "plane", normal=(0, 0, 1), size=size + 2), _GROUND)


def _static_link(world: Element, name: str) -> Element:
    model = SubElement(world, "model", name=name)
    SubElement(model, "static").text = "true"
    return SubElement(model, "link", name="link")


def _add_box(link: Element, role: str, number: int, box: FloatArray, height: float) -> Element:
    low, high = np.append(box[:2], 0), np.append(box[2:], height)
    return _add_shape(link, role, number, tuple((low + high) / 2), "box", size=high - low)


def _add_shape(
    link: Element, role: str, number: int, centre: tuple[float, ...], kind: str, **sizes: object
) -> Element:
    shape = SubElement(link, role, name=f"{role}_{number}")
    _add_values(shape, pose=(*centre, 0, 0, 0))
    _add_values(SubElement(SubElement(shape, "geometry"), kind), **sizes)
    return shape


def _paint(visual: Element, colour: Colour) -> None:
    _add_values(SubElement(visual, "material"), ambient=(*colour, 1), diffuse=(*colour, 1))


def _add_values(parent: Element, **values: object) -> None:
    for tag, numbers in values.items():
        flat = np.array(numbers, dtype=float).ravel()
        SubElement(parent, tag).text = " ".join(f"{number:.12g}" for number in flat.round(6))


def _model_name(name: str) -> str:
    """Without what SDF reads as a scope, xacro as an expression, or XML not at all."""
    return "".join(
        letter if letter.isprintable() and letter not in ":$" else "_" for letter in name
    )
