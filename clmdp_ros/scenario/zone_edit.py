"""Adding a polygon to a scenario file by inserting text, so that comments and layout survive."""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import yaml

from clmdp_ros.errors import InputError
from clmdp_ros.files.output import atomic_path
from clmdp_ros.files.text import folded
from clmdp_ros.scenario.fingerprint import fingerprint
from clmdp_ros.scenario.polygons import simple_polygon
from clmdp_ros.scenario.scenario import Point, Scenario, Zone
from clmdp_ros.scenario.scenario_file import load_scenario


def add_polygon(path: Path, zone: str, corners: Sequence[Point]) -> None:
    """Add to a zone, which is made if it is new. The file is kept unless it reads back right."""
    try:
        polygon = simple_polygon([(round(x, 2), round(y, 2)) for x, y in corners])
    except ValueError as error:
        raise InputError(f"zone {zone!r}: {error}") from None
    scenario = _load_quietly(path)
    zone = next((name for name in scenario.zones if folded(name) == folded(zone)), zone)
    old = scenario.zones.get(zone, Zone())
    zones = {**scenario.zones, zone: replace(old, polygons=(*old.polygons, polygon))}

    content = path.read_bytes()
    encoding = json.detect_encoding(content)
    text = content.decode(encoding, "surrogateescape")
    with atomic_path(path) as draft:
        try:
            # One character for another, so that the parser's positions hold for the real text.
            root = yaml.compose(re.sub("[\udc80-\udcff]", "?", text), yaml.BaseLoader)
            assert root is not None
            text = _inserted(text, root, ["zones", zone, "polygons"], json.dumps(polygon))
            draft.write_bytes(text.encode(encoding, "surrogateescape"))
            right = fingerprint(_load_quietly(draft)) == fingerprint(replace(scenario, zones=zones))
        except (InputError, yaml.YAMLError):
            right = False
        if not right:
            raise InputError(
                f"{path}: zones.{zone}: cannot be changed without changing something else. "
                f"Add this to its polygons by hand: {json.dumps(polygon)}"
            )


def _load_quietly(path: Path) -> Scenario:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return load_scenario(path, require_rules=False)


def _inserted(text: str, node: yaml.Node, keys: list[str], polygon: str) -> str:
    """The text with the polygon in the list that `keys` lead to from `node`."""
    start, end = node.start_mark.index, node.end_mark.index
    if not isinstance(node, yaml.CollectionNode) or not node.value:
        return f"{text[:start].rstrip(' ')} {_nested(keys, polygon)}{text[end:]}"
    if not keys:
        return _with_polygon(text, node, polygon)
    for key, value in node.value:
        if folded(key.value) == folded(keys[0]):
            return _inserted(text, value, keys[1:], polygon)
    return _appended(text, node, _nested(keys, polygon)[1:-1])


def _with_polygon(text: str, polygons: yaml.CollectionNode, polygon: str) -> str:
    """A lone polygon may stand in place of the list, and is then made into its first entry."""
    if isinstance(polygons.value[0].value[0], yaml.SequenceNode):
        return _appended(text, polygons, polygon)
    start, end = polygons.start_mark.index, _end_of_entries(polygons)
    if polygons.flow_style:
        end = polygons.end_mark.index
        return f"{text[:start]}[{text[start:end]}, {polygon}]{text[end:]}"
    indented = text[start:end].replace("\n", "\n  ")
    return f"{text[:start]}- {indented}{_appended(text, polygons, polygon)[end:]}"


def _nested(keys: list[str], polygon: str) -> str:
    text = f"[{polygon}]"
    for key in reversed(keys):
        name = key if key.isidentifier() else json.dumps(key, ensure_ascii=False)
        text = f"{{{name}: {text}}}"
    return text


def _appended(text: str, collection: yaml.CollectionNode, entry: str) -> str:
    end = _end_of_entries(collection)
    if collection.flow_style:
        return f"{text[:end]}, {entry}{text[end:]}"
    end += len(re.split(r"[\r\n]", text[end:])[0])
    newline = "\r\n" if "\r\n" in text else "\n"
    dash = "- " if isinstance(collection, yaml.SequenceNode) else ""
    return f"{text[:end]}{newline}{' ' * collection.start_mark.column}{dash}{entry}{text[end:]}"


def _end_of_entries(collection: yaml.CollectionNode) -> int:
    """A block's own end lies past the comments that belong to whatever follows it."""
    last = collection.value[-1]
    if isinstance(collection, yaml.MappingNode):
        _, last = last
    if isinstance(last, yaml.CollectionNode) and not last.flow_style:
        return _end_of_entries(last)
    return int(last.end_mark.index)
