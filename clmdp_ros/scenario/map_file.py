"""Nav2 maps and masks, read as Jazzy's map server reads them."""

from __future__ import annotations

import json
import math
import re
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import yaml

from clmdp_ros.arrays import BoolArray, IntArray
from clmdp_ros.errors import InputError, InputWarning
from clmdp_ros.files.image_file import MAX_IMAGE_BYTES, Pixels, read_pixels
from clmdp_ros.files.output import all_or_nothing, atomic_write
from clmdp_ros.files.text import closest, folded, quoted, read_bytes
from clmdp_ros.files.yaml_file import Field, read_yaml
from clmdp_ros.scenario.doubt import UNEXPLORED, doubtful_pixels, without_doubt
from clmdp_ros.scenario.occupancy import FREE, OCCUPIED, UNKNOWN, Doubt, OccupancyMap

_REQUIRED = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_KEYS = (*_REQUIRED, "mode")
_IMAGE_SUFFIXES = (".pgm", ".ppm", ".pnm", ".png", ".bmp", ".jpg", ".jpeg", ".tif", ".tiff", ".gif")
_NOT_A_NUMBER = re.compile(r"[+-]?\.?nan(\(\w*\))?", re.IGNORECASE)
# How far a level may stray, through compression or a colour profile, without counting as paint.
_PAINT_CONTRAST = 24


@dataclass(frozen=True, eq=False)
class MapFile:
    """A map together with its image, which tells a mask's paint from the map beneath it."""

    map: OccupancyMap
    pixels: Pixels
    white_is_occupied: bool


def is_image(path: Path) -> bool:
    return path.suffix.lower() in _IMAGE_SUFFIXES


def load_map(path: str | Path) -> OccupancyMap:
    """Read a Nav2 map's YAML file and its image."""
    return read_map(Path(path)).map


def read_map(path: Path, is_mask: bool = False, grey_is_unknown: bool = False) -> MapFile:
    """grey_is_unknown: read doubtful ground as unknown space, unlike Nav2, with no warning."""
    if is_image(path):
        beside = sorted(each.name for each in path.parent.glob("*.yaml"))
        guess = closest(f"{path.stem}.yaml", beside, likeness=0)
        raise InputError(
            f"{path}: is an image, which has no scale. Name the map's YAML file"
            + (f", which may be {guess}" if guess else "")
        )
    keys = _map_keys(read_yaml(path))
    resolution = keys["resolution"].number(least=1e-4, most=1e3)
    origin = _origin(keys["origin"])
    mode = keys["mode"].choice(("trinary", "scale", "raw"), "mode") if "mode" in keys else "trinary"
    negate = _negate(keys["negate"])
    free, occupied = keys["free_thresh"].number(least=0), keys["occupied_thresh"].number(least=0)
    image = _image(keys["image"])
    if image != keys["image"].named_file():
        keys["image"].warn(
            f"{quoted(keys['image'].text())} is not there, so {image.name} beside this file is "
            f"read. Nav2 needs image: {image.name}"
        )
    pixels = read_pixels(image)

    grey, white_is_occupied = pixels.grey(), negate or mode == "raw"
    floor = OccupancyMap(_occupancy_by_grey(mode, negate, free, occupied)[grey], resolution, origin)
    if mode != "raw":
        floor.values[pixels.alpha < 255] = UNKNOWN
    swapped = mode != "raw" and (free >= occupied or free >= 1 or occupied > 1)
    if swapped:
        keys["free_thresh"].warn(
            f"{free:g} with an occupied_thresh of {occupied:g} can turn walls into floor. "
            "Both lie between 0 and 1, usually at 0.196 and 0.65"
        )
    shade = 255 - grey if white_is_occupied else grey
    if not is_mask and (doubtful := doubtful_pixels(floor, shade)) is not None:
        lightest = int(shade.max(where=doubtful, initial=0))
        cure = _cure(mode, negate, free, occupied, lightest)
        floor = replace(floor, doubt=Doubt(doubtful, cure))
        if not grey_is_unknown and not swapped:
            keys["free_thresh" if mode == "trinary" else "mode"].warn(
                f"{np.count_nonzero(doubtful):,} grey pixels read as floor, here and in Nav2, "
                f"but may be unexplored or walls. To keep the robot out of them, set {cure}"
            )
    return MapFile(without_doubt(floor) if grey_is_unknown else floor, pixels, white_is_occupied)


def read_mask(path: Path, floor: MapFile) -> OccupancyMap:
    """Read a Nav2 mask, or a bare image that lies on the map, keeping only what was painted."""
    if is_image(path):
        return _read_painting(path, floor)
    mask = read_map(path, is_mask=True)
    if _grid(mask.map) != _grid(floor.map) or mask.white_is_occupied != floor.white_is_occupied:
        return mask.map
    # Nav2's own masks are painted over the map, whose walls and grey background are no zone.
    unpainted = mask.pixels.grey() == floor.pixels.grey()
    return replace(mask.map, values=np.where(unpainted, np.int8(FREE), mask.map.values))


def files_of(path: Path) -> list[Path]:
    """A map's or a mask's file, and the image that it names."""
    keys = [] if is_image(path) else read_yaml(path).pairs()
    return [path, *(_image(value) for key, value in keys if folded(key.text()) == "image")]


def copy_map(source: Path, path: Path) -> None:
    """Copy a map's YAML file and image as they are, so that no grey turns into white floor."""
    keys = {folded(key.text()): value for key, value in read_yaml(source).pairs()}
    image = _image(keys["image"])
    copy = path.with_suffix(image.suffix)
    origin = [part.number() for part in keys["origin"].items()[:2]]
    settings = {key: keys[key].number() for key in ("resolution", "occupied_thresh", "free_thresh")}
    document = {
        "image": copy.name,
        "mode": folded(keys["mode"].text()) if "mode" in keys else "trinary",
        "origin": [*origin, 0.0],
        "negate": int(_negate(keys["negate"])),
        **settings,
    }
    with all_or_nothing():
        atomic_write(copy, read_bytes(image, MAX_IMAGE_BYTES))
        atomic_write(path, yaml.safe_dump(document, sort_keys=False, default_flow_style=None))


def save_mask(path: str | Path, mask: OccupancyMap) -> None:
    """Write a Nav2 YAML file, and beside it a PGM image of the same name."""
    image = Path(path).with_suffix(".pgm")
    values = mask.values[::-1]
    trinary = np.isin(values, (FREE, OCCUPIED, UNKNOWN)).all()
    grey = np.select([values == FREE, values == OCCUPIED], [254, 0], 205) if trinary else values
    header = f"P5\n{grey.shape[1]} {grey.shape[0]}\n255\n"
    with all_or_nothing():
        atomic_write(image, header.encode() + grey.astype(np.uint8).tobytes())
        atomic_write(
            path,
            f"image: {json.dumps(image.name, ensure_ascii=False)}\n"
            f"mode: {'trinary' if trinary else 'raw'}\n"
            f"resolution: {mask.resolution}\n"
            f"origin: [{mask.origin[0]}, {mask.origin[1]}, 0.0]\n"
            "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n",
        )


def _map_keys(document: Field) -> dict[str, Field]:
    """Nav2 ignores keys that it does not know, so only a likely misspelling is remarked on."""
    pairs = document.pairs()
    keys = {folded(key.text()): value for key, value in pairs}
    absent = [name for name in _KEYS if name not in keys]
    for key, _ in pairs:
        meant = None if folded(key.text()) in _KEYS else closest(key.text(), absent, likeness=0.7)
        if meant in _REQUIRED:
            raise key.error(f"unknown key. Did you mean {meant!r}?")
        if meant:
            key.warn(f"this key is ignored, as Nav2 ignores it. Did you mean {meant!r}?")
    if missing := [name for name in absent if name in _REQUIRED]:
        raise document.error(
            f"the key {missing[0]!r} is missing. A Nav2 map needs {', '.join(_REQUIRED)}"
        )
    return keys


def _origin(field: Field) -> tuple[float, float]:
    parts = field.items() if field.is_list else []
    # Some map savers print the yaw of a quaternion that was never set.
    if len(parts) == 3 and _NOT_A_NUMBER.fullmatch(parts[2].text()):
        x, y = parts[0].number(), parts[1].number()
        field.warn(f"the yaw of {parts[2].text()} is read as 0. Write 0 there for Nav2 and RViz")
        return x, y
    x, y, yaw = field.numbers("[x, y, yaw]", 3)
    if yaw:
        field.warn(
            f"the yaw of {yaw:g} is ignored, as Nav2 ignores it, though RViz shows the map turned. "
            "Set it to 0, and rotate the image if need be"
        )
    return x, y


def _image(field: Field) -> Path:
    """The image that is named, or else the one of its name beside the YAML file.

    A map saver writes the path that it was given, which is often one of another computer.
    """
    name = re.split(r"[/\\]", field.text())[-1]
    return field.named_file() or field.named_file(name) or field.file()


def _negate(field: Field) -> bool:
    return bool(field.number()) if field.text()[-1].isdigit() else field.flag()


def _occupancy_by_grey(mode: str, negate: bool, free: float, occupied: float) -> IntArray:
    """The value of each of the 256 greys. Single precision decides ties, as it does in Nav2."""
    greys = np.arange(256)
    if mode == "raw":
        return np.where(greys <= OCCUPIED, greys, UNKNOWN).astype(np.int8)
    brightness = greys.astype(np.float32) / np.float32(255)
    occupancy = brightness if negate else np.float32(1) - brightness
    table = np.full(256, UNKNOWN, dtype=np.int8)
    table[occupancy >= np.float32(occupied)] = OCCUPIED
    table[occupancy <= np.float32(free)] = FREE
    if mode == "scale":
        between = table == UNKNOWN
        share = (occupancy[between] - np.float32(free)) / np.float32(occupied - free)
        table[between] = np.floor((share * np.float32(100)).astype(float) + 0.5)
    return table


def _cure(mode: str, negate: bool, free: float, occupied: float, lightest: int) -> str:
    """The settings under which no shade up to `lightest` is floor."""
    wanted = 0.196 if lightest <= UNEXPLORED else math.floor((254.5 - lightest) / 2.55) / 100
    changes = {
        "mode: trinary": mode != "trinary",
        "negate: 1": mode == "raw" and not negate,
        f"free_thresh: {wanted:g}": free > wanted,
        "occupied_thresh: 0.65": not wanted < occupied <= 1 or occupied <= free,
    }
    return " and ".join(change for change, needed in changes.items() if needed)


def _grid(occupancy: OccupancyMap) -> tuple[object, ...]:
    return occupancy.values.shape, occupancy.resolution, occupancy.origin


def _read_painting(path: Path, floor: MapFile) -> OccupancyMap:
    """Paint is what differs from the background: the map or a blank sheet, whichever fits best."""
    painting = read_pixels(path)
    if painting.alpha.shape != floor.map.values.shape:
        (rows, columns), (map_rows, map_columns) = painting.alpha.shape, floor.map.values.shape
        raise InputError(
            f"{path}: has {columns} x {rows} pixels, and the map {map_columns} x {map_rows}. "
            "Paint on a copy of the map's image, or give the mask a Nav2 YAML file of its own"
        )

    def paint_on(background: IntArray | int) -> BoolArray:
        contrast = np.abs(painting.colour.astype(np.int16) - background).max(axis=2)
        painted: BoolArray = (contrast > _PAINT_CONTRAST) & (painting.alpha > _PAINT_CONTRAST)
        return painted

    painted = min(paint_on(floor.pixels.colour), paint_on(255), key=np.count_nonzero)
    if 2 * np.count_nonzero(painted & (painting.grey() <= _PAINT_CONTRAST)) > painted.size:
        warnings.warn(
            f"{path}: most of the image is black, and black is read as the zone. "
            "If the zone is the rest, invert the image's colours",
            InputWarning,
            stacklevel=2,
        )
    darkness = _occupancy_by_grey("scale", False, 0, 1)[painting.grey()].clip(1)
    return replace(floor.map, values=np.where(painted, darkness, np.int8(FREE)), doubt=None)
