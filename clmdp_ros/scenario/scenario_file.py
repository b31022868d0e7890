"""The scenario file, as docs/reference/scenario.md describes it."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from clmdp_ros.errors import InputError
from clmdp_ros.files.text import folded, quoted
from clmdp_ros.files.yaml_file import Field, read_yaml
from clmdp_ros.scenario import priorities_text
from clmdp_ros.scenario.map_file import MapFile, files_of, is_image, read_map, read_mask
from clmdp_ros.scenario.occupancy import FREE, OCCUPIED
from clmdp_ros.scenario.polygons import simple_polygon
from clmdp_ros.scenario.scenario import Point, Scenario, Zone
from clmdp_ros.scenario.scenario_writer import VERSION, save_scenario
from clmdp_ros.scenario.task_text import heading, pose, rounds

__all__ = ["load_scenario", "save_scenario"]

DEFAULT_CELL_SIZE = 0.5
DEFAULT_RADIUS = 0.22
DEFAULT_SLIP = 0.1
MAX_SLIP = 0.49

_OPTIONAL = (
    *("version", "cell_size", "moves", "robot", "allow_unknown", "grey_is_unknown"),
    *("places", "start", "task", "repeat"),
    *("zones", "flags", "objectives", "slack", "detour", "contexts"),
)
_ROBOT = ("radius", "footprint", "loaded_radius", "slip")
_COMPASS = ("e", "ne", "n", "nw", "w", "sw", "s", "se")


def load_scenario(path: str | Path, require_rules: bool = True) -> Scenario:
    """Read a scenario with its map and masks.

    require_rules: if False, several contexts may lack `when`, as they do before they are learned.
    """
    if Path(path).suffix.lower() == ".npz":
        raise InputError(f"{path}: is a stored policy. Name the scenario that it was planned from")
    document = read_yaml(Path(path))
    _check_kind(document)
    keys = document.fields(("map",), _OPTIONAL)
    robot = keys["robot"].fields((), _ROBOT) if "robot" in keys else {}
    cell_size = _number(keys, "cell_size", DEFAULT_CELL_SIZE, least=0.001, most=1000)
    radius, loaded_radius = _radii(robot)
    slip = _number(robot, "slip", DEFAULT_SLIP, most=MAX_SLIP)
    places = {name: pose(field, {}) for name, field in _named(keys, "places").items()}
    if "task" in keys and "start" not in keys:
        raise document.error("the key 'start' is missing. Add it, or remove the task")
    x, y, yaw = (*pose(keys["start"], places), 0.0)[:3] if "start" in keys else (0.0, 0.0, 0.0)
    task, round_length, more_rounds = rounds(keys, places)
    drafts = {name: _zone(field) for name, field in _named(keys, "zones").items()}
    flags = priorities_text.flags(keys)
    known = priorities_text.Known(drafts, flags, task)
    objectives = priorities_text.objectives(keys, known)
    names = [each.name for each in objectives]
    contexts = priorities_text.contexts(keys, known, names, require_rules)
    allow_unknown = "allow_unknown" in keys and keys["allow_unknown"].flag()
    grey_is_unknown = "grey_is_unknown" in keys and keys["grey_is_unknown"].flag()
    detour = _detour(keys["detour"]) if "detour" in keys else None
    moves = _moves(keys["moves"]) if "moves" in keys else 8

    # Images come last, so that a mistake in the text is reported at once and alone.
    map_path = keys["map"].file()
    floor = read_map(map_path, grey_is_unknown=grey_is_unknown)
    zones = {
        name: _with_mask(zone, mask, field, floor) if mask else zone
        for (name, (zone, mask)), field in zip(
            drafts.items(), _named(keys, "zones").values(), strict=True
        )
    }
    if "cell_size" in keys and cell_size > max(floor.map.values.shape) * floor.map.resolution / 2:
        keys["cell_size"].warn(
            f"{cell_size:g} m is more than half the map's length. Give metres, such as 0.5"
        )
    grids = [map_path, *(mask for _, mask in drafts.values() if mask)]
    scenario = Scenario(
        path=Path(path),
        map_path=map_path,
        map=floor.map,
        cell_size=cell_size,
        radius=radius,
        slip=slip,
        start=(x, y, yaw),
        task=task,
        zones=zones,
        objectives=objectives,
        contexts=contexts,
        allow_unknown=allow_unknown,
        grey_is_unknown=grey_is_unknown,
        detour=detour,
        moves=moves,
        loaded_radius=loaded_radius,
        round_length=round_length,
        more_rounds=more_rounds,
        places=places,
        flags=flags,
        sources=(Path(path), *(file for grid in grids for file in files_of(grid))),
    )
    if task:
        _warn_of_missing_pick(keys["task"], scenario)
    return scenario


def _check_kind(document: Field) -> None:
    """Catch the mistakes for which "unknown key" would be a poor message."""
    keys = {folded(key.text()): value for key, value in document.pairs()}
    if "image" in keys and "map" not in keys:
        raise document.error(
            f"is a map, not a scenario. Write one for it with: clmdp init {document.path}"
        )
    if "version" in keys and keys["version"].number(least=1) > VERSION:
        raise keys["version"].error(
            f"{keys['version'].text()} is newer than {VERSION}, the last that this release reads. "
            "Upgrade clmdp_ros"
        )
    if "robot_radius" in keys:
        raise keys["robot_radius"].error("is Nav2's name. Write robot: {radius: ...}")
    for key in _ROBOT:
        if key in keys:
            raise keys[key].error(f"belongs under robot. Write robot: {{{key}: ...}}")


def _number(
    keys: dict[str, Field], key: str, default: float, least: float = 0, most: float = math.inf
) -> float:
    return keys[key].number(least, most) if key in keys else default


def _named(keys: dict[str, Field], key: str) -> dict[str, Field]:
    return {name.text(): value for name, value in keys[key].pairs()} if key in keys else {}


def _radii(robot: dict[str, Field]) -> tuple[float, float | None]:
    """Empty and loaded. As in Nav2, a footprint that has corners replaces the radius."""
    radius = _number(robot, "radius", DEFAULT_RADIUS, most=1000)
    if corners := _footprint(robot["footprint"]) if "footprint" in robot else ():
        radius = max(math.hypot(*corner) for corner in corners)
        if radius > 1000:
            raise robot["footprint"].error(f"reaches {radius:g} m from the centre. Give metres")
        if "radius" in robot:
            robot["radius"].warn(
                f"is ignored, as in Nav2: the circle round the footprint has {radius:.2f} m. "
                "Remove one of the two"
            )
    if "loaded_radius" not in robot:
        return radius, None
    loaded = robot["loaded_radius"].number(least=0, most=1000)
    if loaded < radius:
        robot["loaded_radius"].warn(
            f"{loaded:g} m changes nothing, as the empty robot has {radius:.2f} m. "
            "Give the radius of the robot and its load together"
        )
    return radius, loaded


def _footprint(field: Field) -> list[list[float]]:
    """Nav2's parameter files put the list in quotes."""
    corners = [corner.numbers("[x, y]", 2) for corner in field.unquoted().items()]
    if 0 < len(corners) < 3:
        raise field.error("needs at least three corners, as in Nav2. Add some")
    return corners


def _detour(field: Field) -> float | None:
    return None if field.is_empty or folded(field.text()) == "none" else field.share()


def _moves(field: Field) -> int:
    if field.number() not in (4, 8):
        raise field.error(f"{field.text()} is neither 4 nor 8. Write 4 to leave the diagonals out")
    return int(field.number())


def _warn_of_missing_pick(field: Field, scenario: Scenario) -> None:
    if any(each.carrying for each in scenario.conditions) and not any(scenario.carrying):
        field.warn(
            "the robot never drives with a load, so 'carrying' holds nowhere. "
            "Add a pick before the last stop, or remove that condition"
        )


def _zone(field: Field) -> tuple[Zone, Path | None]:
    """The zone without its mask, and the mask's file."""
    keys = field.fields((), ("polygons", "mask", "threshold", "keep_out", "one_way"))
    zone = Zone(
        polygons=_polygons(keys["polygons"]) if "polygons" in keys else (),
        threshold=math.ceil(_number(keys, "threshold", 1, least=1, most=100)),
        keep_out="keep_out" in keys and keys["keep_out"].flag(),
        one_way=_direction(keys["one_way"]) if "one_way" in keys else None,
    )
    return zone, keys["mask"].file() if "mask" in keys else None


def _with_mask(zone: Zone, path: Path, field: Field, floor: MapFile) -> Zone:
    """As in Nav2's keep-out filter, only 100 is a wall in a mask that has a YAML file."""
    mask = read_mask(path, floor)
    graded = (mask.values > FREE) & (mask.values < OCCUPIED)
    has_threshold = any(folded(key.text()) == "threshold" for key, _ in field.pairs())
    if not zone.keep_out or has_threshold or is_image(path) or not graded.any():
        return replace(zone, mask=mask)
    field.warn(
        f"{np.count_nonzero(graded):,} pixels of {path.name} have values between 0 and 100. As in "
        "Nav2, they are no wall. Add threshold: 100 if that is meant, or threshold: 1 to keep out "
        "of them too. To put a cost on them, use the mask in a second zone"
    )
    return replace(zone, mask=mask, threshold=OCCUPIED)


def _polygons(field: Field) -> tuple[tuple[Point, ...], ...]:
    items = field.items()
    lone_polygon = items and not any(part.is_list for part in items[0].items())
    return tuple(_polygon(each) for each in ([field] if lone_polygon else items))


def _polygon(field: Field) -> tuple[Point, ...]:
    corners = [(x, y) for x, y in (corner.numbers("[x, y]", 2) for corner in field.items())]
    try:
        return simple_polygon(corners)
    except ValueError as error:
        raise field.error(str(error)) from None


def _direction(field: Field) -> float:
    if not field.text()[-1].isalpha():
        return heading(field)
    initials = re.sub(r"orth|outh|ast|est|[ _-]", "", folded(field.text()))
    if initials not in _COMPASS:
        raise field.error(
            f"unknown direction {quoted(field.text())}. "
            "Write radians, or a compass word such as east (+x), north (+y) or south-west"
        )
    return math.remainder(_COMPASS.index(initials) * math.pi / 4, math.tau)
