"""Nav2's parameter files as one tree of dictionaries."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import yaml

from clmdp_ros.errors import InputError
from clmdp_ros.files.text import read_text
from clmdp_ros.files.yaml_file import MAX_YAML_BYTES, read_yaml

Tree = dict[str, Any]

OWN = "ros__parameters"


def read_all(files: Sequence[Path]) -> Tree:
    """Later files win."""
    tree: Tree = {}
    for file in files:
        merge(tree, read(file))
    for node in ("amcl", "controller_server"):
        if not isinstance(tree.get(node), dict) or not isinstance(tree[node].get(OWN), dict):
            raise InputError(
                f"{files[-1]}: has no {node}.{OWN} at its top level. Give a whole Nav2 "
                "parameter file with no namespace in it, such as a copy of nav2_params.yaml"
            )
    return tree


def read(file: Path) -> Tree:
    read_yaml(file).pairs()  # For its messages about broken YAML. It leaves all values as text.
    try:
        return dict(yaml.safe_load(read_text(file, MAX_YAML_BYTES)))
    except yaml.YAMLError as error:
        raise InputError(f"{file}: is not plain YAML ({error}). Remove the tag") from None


def merge(tree: Tree, overrides: Tree) -> None:
    for key, value in overrides.items():
        if isinstance(value, dict) and isinstance(tree.get(key), dict):
            merge(tree[key], value)
        else:
            tree[key] = value


def sections(tree: Tree) -> Iterator[Tree]:
    yield tree
    for value in tree.values():
        if isinstance(value, dict):
            yield from sections(value)


def own(tree: Tree, node: str) -> Tree:
    """A node's parameters, added if the tree has none. A costmap is a node in its namesake."""
    section = tree.setdefault(node, {})
    if node.endswith("_costmap"):
        section = section.setdefault(node, {})
    parameters: Tree = section.setdefault(OWN, {})
    return parameters
