"""The bundled warehouse with other zones and tasks, and with obstacles that its map lacks."""

from dataclasses import replace

from clmdp_ros.scenario.bundled import scenario_path
from clmdp_ros.scenario.map_file import save_mask
from clmdp_ros.scenario.occupancy import OCCUPIED
from clmdp_ros.scenario.scenario import Zone
from clmdp_ros.scenario.scenario_file import load_scenario, save_scenario
from clmdp_ros.scenario.zones import overlapped_pixels


def rectangle(left, bottom, right, top):
    return ((left, bottom), (right, bottom), (right, top), (left, top))


def write_warehouse(folder, zones=None, **changes):
    """`zones` join the warehouse's, or replace those of the same name."""
    scenario = load_scenario(scenario_path("warehouse"))
    scenario = replace(scenario, zones={**scenario.zones, **(zones or {})}, **changes)
    save_scenario(scenario, folder / "scenario.yaml")
    return load_scenario(folder / "scenario.yaml")


def with_zone_as_wall(floor, zone):
    pixels = floor.values.copy()
    pixels[overlapped_pixels(zone, floor)] = OCCUPIED
    return replace(floor, values=pixels)


def write_world(scenario, box):
    """The floor with a box on it, saved as world.yaml beside the scenario."""
    world = with_zone_as_wall(scenario.map, Zone((box,)))
    save_mask(scenario.path.with_name("world.yaml"), world)
    return world
